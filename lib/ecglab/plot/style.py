"""One look for every figure: slide-wide, legible from the back, and colour-blind safe."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from ecglab.errors import InputError
from ecglab.files import StrPath, picture_format, replacing
from ecglab.words import STAMP

# Okabe and Ito's palette.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#555555", "#F0E442")
GREY = "#AAAAAA"
_SPARE = ("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#117733")  # of Tol's muted set


class _Colors(dict[str, str]):
    def __missing__(self, name: str) -> str:
        """Give a method of the user's a colour of its own, and keep it."""
        self[name] = min(_SPARE, key=list(self.values()).count)
        return self[name]


COLORS = _Colors(
    rls=PALETTE[0],
    adam=PALETTE[1],
    kalman=PALETTE[2],
    auto=PALETTE[3],
    neural=PALETTE[4],
    least_squares=PALETTE[5],
    best_linear=_SPARE[0],
    truth="#222222",
    estimate=PALETTE[3],
    ecglab=PALETTE[0],
    threshold=PALETTE[1],
    classical=PALETTE[2],
)
WIDTH = 12.0  # inches between a slide's margins
_COORDINATES = re.compile(r'<path d="[^"]*"|<use [^>]*>')

_STYLE: dict[Any, Any] = {
    "figure.figsize": (11, 3.2),
    "figure.constrained_layout.use": True,
    "figure.dpi": 80,
    "font.family": "DejaVu Sans",
    "font.size": 12,
    "axes.titlesize": 13,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "ecglab",
}


def use() -> None:
    """Give all later figures the report's look."""
    mpl.rcParams.update(_STYLE)


def figure(
    rows: int = 1, columns: int = 1, height: float = 4.0, **subplots: Any
) -> tuple[Figure, Any]:
    """Return a slide-wide figure, `height` inches tall, and its axes as `Figure.subplots` does."""
    use()
    fig = Figure(figsize=(WIDTH, height), layout="constrained")
    return fig, fig.subplots(rows, columns, **subplots)


def panels(ax: Any, rows: int = 1, height: float = 3.2, **subplots: Any) -> list[Any]:
    """Return the axes in `ax` as a list; for None, `rows` of them on a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(rows, figsize=(11, height), layout="constrained", **subplots)[1]
    if len(axes := list(np.ravel(ax))) not in (1, rows):
        raise InputError(f"ax holds {len(axes)} axes; give 1 or {rows}")
    return axes


def legend(ax: Any) -> None:
    """Put the legend of `ax` in one row above it."""
    ax.legend(ncols=6, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, frameon=False)


def amplitude(lead: object, unit: object) -> str:
    """Return the label of an axis that shows a lead, such as "II (mV)"."""
    return label(f"{lead} ({unit or 'a.u.'})")


def label(value: object) -> str:
    """Return `value` so that Matplotlib draws it as text, not as maths or a hidden label."""
    line = " ".join(str(value).split()).replace("$", r"\$")
    return f" {line}" if line.startswith("_") else line


def stamp(fig: Figure) -> None:
    """Mark a figure as showing simulated data."""
    if not any(each.get_text() == STAMP for each in fig.texts):
        style: dict[str, Any] = {"color": PALETTE[3], "size": 10, "weight": "bold"}
        fig.text(0.998, 0.004, STAMP, ha="right", va="bottom", **style)


@contextmanager
def _laid_out(fig: Figure) -> Iterator[None]:
    """Lay a figure out for SVG and hold it so. `savefig` would draw it twice for that."""
    engine, canvas, dpi = fig.get_layout_engine(), fig.canvas, fig.dpi
    try:
        fig.dpi = FigureCanvasSVG(fig).fixed_dpi or dpi
        if engine and fig.axes:
            engine.execute(fig)
        with mpl.rc_context({"figure.constrained_layout.use": False}):
            fig.set_layout_engine(None)
            yield
    finally:
        fig.dpi = dpi
        fig.set_canvas(canvas)
        if engine:
            fig.set_layout_engine(engine)


def to_svg(fig: Figure) -> str:
    """Return a figure as SVG that is the same from run to run."""
    buffer = io.StringIO()
    with _laid_out(fig):
        fig.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None}, dpi=150)
    # A hundredth of a point cannot be seen, and the other digits are a quarter of the file.
    svg = _COORDINATES.sub(lambda found: re.sub(r"(\.\d\d)\d+", r"\1", found[0]), buffer.getvalue())
    # Browsers seldom have Matplotlib's font, and would fall back on a serif.
    return svg[svg.index("<svg") :].replace("'DejaVu Sans'", "'DejaVu Sans', Verdana, sans-serif")


def save(fig: Figure, path: StrPath) -> None:
    """Write a figure in the format that the suffix of `path` names."""
    # Type 42 is TrueType. Journals refuse Matplotlib's default, Type 3.
    with replacing(path) as draft, mpl.rc_context({"pdf.fonttype": 42}):
        fig.savefig(draft, format=picture_format(path), dpi=150)
