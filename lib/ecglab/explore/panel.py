"""Controls above a sentence and a plot that follow them."""

import io
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from ecglab.errors import InputError
from ecglab.report import style
from ecglab.report.markup import STAMP

# Dragging would queue a redraw for every position passed.
SLIDER = {"continuous_update": False}


class Panel(widgets.VBox):
    """Calls `draw` with the controls' values whenever one changes.

    Parameters
    ----------
    fig : Figure
        What `draw` updates. It is laid out once, which is most of the cost of a new figure.
    draw : callable
        Returns a sentence in plain text, and whether it describes simulated data.
    **controls : ipywidgets.ValueWidget
        By the names of `draw`'s arguments.
    """

    def __init__(self, fig: Figure, draw: Callable[..., tuple[str, bool]], **controls: Any) -> None:
        self.controls, self.sentence = controls, widgets.HTML()
        self.plot = widgets.Image(format="png", layout={"max_width": "100%", "width": "960px"})
        row = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([row, self.sentence, self.plot])
        self._fig, self._draw = fig, draw
        fig.set_layout_engine(None)
        fig.subplots_adjust(left=0.08, right=0.99, bottom=0.14, top=0.9, hspace=0.3)
        for control in controls.values():
            control.observe(self._refresh, "value")
        self._refresh()

    def _refresh(self, _: object = None) -> None:
        try:
            words, simulated = self._draw(**{k: c.value for k, c in self.controls.items()})
        except InputError as error:
            words, simulated, self.plot.layout.visibility = str(error), False, "hidden"
        else:
            for ax in self._fig.axes:
                ax.relim()
                ax.autoscale_view(scalex=False)
            if simulated:
                style.stamp(self._fig)
            for stamp in self._fig.texts:
                stamp.set_visible(simulated)
            picture = io.BytesIO()
            self._fig.savefig(picture, format="png", dpi=100, pil_kwargs={"compress_level": 1})
            self.plot.value, self.plot.layout.visibility = picture.getvalue(), "visible"
        words = escape(f"{STAMP}. " * simulated + words).replace("$", "<span>$</span>")
        self.sentence.value = f"<b>{words}</b>"


def legend(ax: Any) -> None:
    """Put the legend of `ax` in one row above it."""
    ax.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
