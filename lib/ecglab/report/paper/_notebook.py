"""`Paper`: what the notebook of a paper calls."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecglab._paths import as_path
from ecglab.datasets.source import project_folder
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.report.markup import text
from ecglab.report.publisher import Publisher
from ecglab.words import STAMP


class Paper(Publisher):
    """Reads a finished report, and gives the prose of this notebook its numbers and checks.

    Parameters
    ----------
    report : path, optional
        The folder that holds `tables/` and `figures/`; by default the project's `reports/`.
    out : path, optional
        A folder for what the notebook publishes.
    """

    def __init__(self, report: StrPath | None = None, out: StrPath | None = None) -> None:
        super().__init__(out)
        self._notes["paper"] = True  # so a batch sets this notebook as a paper, and not as slides
        self._write_notes()
        self._report = as_path(report) if report else project_folder() / "reports"

    def has(self, table: str) -> bool:
        """Return whether the report holds a table of this name."""
        return (self._report / "tables" / f"{table}.csv").is_file()

    def read(self, table: str, *index: str) -> pd.DataFrame:
        """Return a published table, with the columns `index` as its index."""
        path = self._report / "tables" / f"{table}.csv"
        if not path.is_file():
            raise InputError(f"{path}: no such table; 'ecglab report' makes it")
        frame = pd.read_csv(path)
        self._mark(STAMP in frame.get("provenance", pd.Series()).tolist())
        return frame.set_index(list(index)) if index else frame

    def reprint(self, figure: str) -> None:
        """Show a published figure."""
        path = self._report / "figures" / f"{figure}.svg"
        if not path.is_file():
            raise InputError(f"{path}: no such figure; 'ecglab report' makes it")
        self._display_svg(path.read_text("utf-8"))

    def values(self, **values: float | str) -> None:
        """Name numbers or text for the prose, which takes them as `{{name}}` or `{{name:.3f}}`."""
        plain = {name: np.asarray(value).item() for name, value in values.items()}
        for name, value in plain.items():
            if isinstance(value, float) and not np.isfinite(value):
                raise InputError(f"the paper's value {name} is {value}")
        listed = (
            f"{k} = {v:.5g}" if isinstance(v, float) else f"{k} = {v}" for k, v in plain.items()
        )
        self._display({"text/plain": ", ".join(listed)}, values=plain)

    def check(self, words: str, holds: bool) -> None:
        """Tie the sentence that has `words` to a condition. The export fails if it is false."""
        line = f"{'✓ Holds' if holds else '✗ **Does not hold**'}: {text(words)}"
        self._display({"text/markdown": line, "text/plain": line}, check=[words, bool(holds)])
