"""Rebuilding a lead from inputs that hold a burst of electrode motion."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecglab import plot
from ecglab.plot.style import COLORS, figure, label
from ecglab.reconstruction import Model
from ecglab.reconstruction.auto._artefacts import ArtefactDetector
from ecglab.reconstruction.registry import title
from ecglab.studies.noise.traces import _for_print


def without_detector(model: Model) -> Model:
    """Return the same model, but one that takes every sample that is not missing for sound."""
    return replace(model, experts=replace(model.experts, _detector=ArtefactDetector()))


def by_size(scores: pd.DataFrame) -> Figure:
    """Draw each method's mean Q1 against the artefact's size, with a panel for each place."""
    panels = scores.groupby("artefact in", sort=False)
    fig, axes = figure(1, len(panels), height=3.8, sharey=True, squeeze=False)
    for ax, (place, panel) in zip(axes[0], panels, strict=True):
        means = panel.pivot_table("Q1", "size", "method", sort=False)
        for method in means:
            ax.plot(means[method].to_numpy(), "o-", color=COLORS[method], label=title(method))
        ax.set_xticks(range(len(means)), [f"{size:g}" for size in means.index])
        ax.set(title=label(f"in {place}"), xlabel="size (SDs of the input)")
    axes[0, 0].set(ylabel="mean Q1", ylim=(-0.04, 1.04))
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return _for_print(fig)


def before_and_after(example: Mapping[str, Any]) -> Figure:
    """Draw the estimate that trusts its inputs above the one that judges them."""
    fig, axes = figure(2, 1, height=3.8, sharex=True)
    truth, fs, origin = example["truth"], float(example["fs"]), float(example["origin"])
    view = {"truth": truth, "origin": origin, "start": origin, "stop": origin + len(truth) / fs}
    plot.gap(truth * np.nan, {"no detector": example["before"]}, fs, ax=axes[0], **view)
    view |= {"set_aside": example["aside"], "input_leads": list(example["leads"])}
    view |= {"margin": example["margin"]}
    plot.gap(truth * np.nan, {"auto": example["after"]}, fs, ax=axes[1], **view)
    for ax in axes:
        ax.set_ylabel(str(example["label"]))
        ax.label_outer()
    return fig
