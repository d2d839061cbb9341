"""`Run`: a notebook's link to its data, to other notebooks' results, and to the report."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ecglab.errors import InputError
from ecglab.io import read
from ecglab.io.datasets import open_source
from ecglab.io.patients import Patient
from ecglab.report import style, tables
from ecglab.report.markup import STAMP, brief
from ecglab.report.plan import Request, data_sets, find_study
from ecglab.report.store import NOTES, read_json, write_json

PathLike = str | os.PathLike[str]
_NAME_COLUMNS = ("patient", "record")  # shown shortened, and published whole


class Run:
    """One run of a notebook. The arguments are the notebook's own parameters.

    Parameters
    ----------
    study : str
        The deck that the notebook belongs to.
    data : path or "simulated", optional
        The data folder; see `ecglab.io.datasets.open_source`.
    out : path, optional
        A folder for what the notebook keeps and publishes. Without it, results are only shown.
    results : sequence of paths, optional
        The `out` folders of the notebooks to gather from. Without them, the first `gather`
        brings the study's other notebooks up to date.
    recording : path, optional
        The user's own recording, in place of the data folder's.
    fs : float, optional
        Its sampling rate in Hz, if the file has none.
    """

    def __init__(
        self,
        study: str,
        data: PathLike | None = None,
        out: PathLike | None = None,
        results: Sequence[PathLike] | None = None,
        recording: PathLike | None = None,
        fs: float | None = None,
    ) -> None:
        self.study, self.fs = find_study(study), fs
        self.recording = Path(recording).expanduser() if recording else None
        self.source = open_source(data, [] if recording else data_sets([self.study]))
        self.out = Path(out) if out else None
        self._results = None if results is None else [Path(folder) for folder in results]
        self._notes: dict[str, Any] = {"simulated": False, "parameters": {}, "tables": {}}
        if self.recording is None:
            self._mark(self.source.simulated)
        else:
            self._mark(read(self.recording, fs, default_fs=1.0, leads=[None]).simulated)
        self._mark(any(read_json(f / NOTES)["simulated"] for f in self._results or ()))

    @property
    def simulated(self) -> bool:
        """Whether the results come from simulated data."""
        return self._notes["simulated"]

    def patient(
        self, name: object, target: str | None = None, inputs: Sequence[str] | None = None
    ) -> Patient:
        """Return the patient `name`, or the user's recording with its last 30 s held out."""
        from ecglab.studies.cohort import load_patient

        patient = load_patient(self.source, name, self.recording, self.fs, target, inputs)
        self._mark(patient.simulated)
        return patient

    def title(self, markdown: str) -> None:
        """Start a slide, with this heading as its title."""
        heading = f"## {markdown}"
        self._display({"text/markdown": heading, "text/plain": heading}, new_slide=True)

    @contextmanager
    def finding(self, title: str, body: str) -> Iterator[None]:
        """Start a slide with `title`, show what the block shows, and end with `body`."""
        self.title(title)
        yield
        self.say(body)

    def say(self, markdown: str) -> None:
        """Show Markdown. Pass users' text through `ecglab.report.text` first."""
        self._display({"text/markdown": markdown, "text/plain": markdown})

    def show(self, result: pd.DataFrame | Figure, digits: tables.Digits = 4) -> None:
        """Show a table or a figure without publishing it."""
        if isinstance(result, Figure):
            self._draw(result)
        else:
            names = {name: result[name].map(brief) for name in result if name in _NAME_COLUMNS}
            self.say(tables.to_markdown(result.assign(**names), digits))

    def figure(self, name: str, fig: Figure) -> None:
        """Show a figure, and publish it as `figures/<name>.svg`."""
        svg = self._draw(fig)
        if self.out:
            self._path("figures", f"{name}.svg").write_text(svg, encoding="utf-8", newline="\n")

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str = "",
        digits: tables.Digits = 4,
        timings: Sequence[str] = (),
        tolerance: float = 1e-6,
        show: bool = True,
    ) -> None:
        """Show a table, and publish it in `tables/` as CSV, Markdown and LaTeX.

        `ecglab verify` skips the columns in `timings`, and lets other numbers differ by
        `tolerance` (relative above 1, absolute below).
        """
        if show:
            self.show(frame, digits)
        if self.out:
            tables.save(frame, self._path("tables", name), caption, digits, self.simulated)
        self._notes["tables"][name] = {"timings": list(timings), "tolerance": tolerance}
        self._write_notes()

    def keep(self, name: str, frame: pd.DataFrame) -> None:
        """Hand a tidy table to the notebooks that need this one."""
        if self.out:
            columns = {column: frame[column].tolist() for column in frame}
            content = json.dumps(columns, default=lambda value: value.tolist())
            self._path("kept", f"{name}.json").write_text(content, encoding="utf-8")

    def keep_arrays(self, name: str, **arrays: Any) -> None:
        """Hand arrays to the notebooks that need this one."""
        if self.out:
            np.savez(self._path("kept", f"{name}.npz"), **arrays)

    def pass_on(self, **parameters: Any) -> None:
        """Set parameters of the notebooks that need this one, unless the user sets them."""
        self._notes["parameters"] |= parameters
        self._write_notes()

    def gather(self, name: str) -> pd.DataFrame:
        """Return the tables kept under `name`, one below the other; empty if there are none."""
        frames = [pd.DataFrame(read_json(path)) for path in self._kept(f"{name}.json")]
        # An empty table would turn the others' numbers into objects.
        filled = [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()]
        return pd.concat(filled, ignore_index=True)

    def gather_arrays(self, name: str) -> dict[str, dict[str, np.ndarray]]:
        """Return the arrays kept under `name`, by the name of the job that kept them."""
        gathered = {}
        for path in self._kept(f"{name}.npz"):
            with np.load(path) as arrays:
                gathered[path.parents[1].name] = dict(arrays)
        return gathered

    def _kept(self, file: str) -> list[Path]:
        if self._results is None:
            from ecglab.report.batch import prepare

            parameters = {} if self.fs is None else {"fs": self.fs}
            recording = self.recording and self.recording.resolve()
            self._results = prepare(self.study, Request(self.source, recording, (), parameters))
        if missing := [folder for folder in self._results if not folder.is_dir()]:
            raise InputError(f"{missing[0]}: no such folder of results")
        return [path for folder in self._results if (path := folder / "kept" / file).is_file()]

    def _mark(self, simulated: bool) -> None:
        if simulated and not self.simulated:
            self._notes["simulated"] = True
            self.say(f"**{STAMP} data.** No result below comes from a real recording.")
        self._write_notes()

    def _draw(self, fig: Figure) -> str:
        if self.simulated:
            style.stamp(fig)
        svg = style.to_svg(fig)
        self._display({"image/svg+xml": svg, "text/plain": "A figure."})
        return svg

    def _display(self, bundle: dict[str, str], new_slide: bool = False) -> None:
        # For the slide exporter, which stamps every slide if any output has a stamp.
        marks = {"stamp": STAMP if self.simulated else None, "new_slide": new_slide}
        display(bundle, raw=True, metadata={"ecglab": marks})

    def _path(self, folder: str, file: str) -> Path:
        assert self.out is not None
        (self.out / folder).mkdir(parents=True, exist_ok=True)
        return self.out / folder / file

    def _write_notes(self) -> None:
        if self.out:
            write_json(self.out / NOTES, self._notes)
