"""Controls above a sentence and a plot that follow them."""

import io
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure
from matplotlib.layout_engine import PlaceHolderLayoutEngine

from ecglab.errors import InputError
from ecglab.plot import style
from ecglab.words import STAMP

# Dragging would queue a redraw for every position passed.
SLIDER = {"continuous_update": False}
_PLOT = {"max_width": "100%", "width": "960px", "margin": "0"}
_WORKING = '<b><i class="fa fa-spinner fa-spin"></i> Working…</b>'


class Panel(widgets.VBox):
    """Calls `draw` with the controls' values whenever one changes.

    Parameters
    ----------
    fig : Figure
        What `draw` draws on. Its axes are kept, as making them is most of a new figure's cost.
    draw : callable
        Returns a sentence in plain text, and whether it describes simulated data.
    **controls : ipywidgets.ValueWidget
        By the names of `draw`'s arguments.
    """

    def __init__(self, fig: Figure, draw: Callable[..., tuple[str, bool]], **controls: Any) -> None:
        self.controls, self.sentence = controls, widgets.HTML()
        self.plot = widgets.Image(format="png", layout=_PLOT)
        row = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([row, self.sentence, self.plot])
        self._fig, self._draw = fig, draw
        # Fixed margins, since a constrained layout is slow and would jump with each redraw.
        fig.set_layout_engine(PlaceHolderLayoutEngine(True, colorbar_gridspec=True))
        fig.subplots_adjust(left=0.08, right=0.96, bottom=0.14, top=0.9, hspace=0.3)
        for control in controls.values():
            control.observe(self._refresh, "value")
        self._refresh()

    def _refresh(self, _: object = None) -> None:
        # The old sentence stays, in grey, so that the plot below it does not jump.
        self.sentence.value = f'{_WORKING} <span style="opacity: 0.3">{self.sentence.value}</span>'
        words = "Stopped before there was a result."
        try:
            words = self._redraw()
        finally:
            self.sentence.value = f"<b>{escape(words).replace('$', '<span>$</span>')}</b>"

    def _redraw(self) -> str:
        for ax in self._fig.axes:
            for artist in (*ax.lines, *ax.collections):
                artist.remove()
            ax.relim()
        try:
            words, simulated = self._draw(**{k: c.value for k, c in self.controls.items()})
        except InputError as error:
            words, simulated, self.plot.layout.visibility = str(error), False, "hidden"
        else:
            if simulated:
                style.stamp(self._fig)
            for stamp in self._fig.texts:
                stamp.set_visible(simulated)
            picture = io.BytesIO()
            self._fig.savefig(picture, format="png", dpi=100, pil_kwargs={"compress_level": 1})
            self.plot.value, self.plot.layout.visibility = picture.getvalue(), "visible"
        return f"{STAMP}. {words}" if simulated else words
