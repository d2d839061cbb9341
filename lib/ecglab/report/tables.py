"""A result table as CSV, Markdown and LaTeX."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path

import pandas as pd

from ecglab.io import write_table
from ecglab.report.markup import latex, pipe_table, text
from ecglab.words import STAMP

Digits = int | Mapping[str, int]
_DIGITS = 4


def to_markdown(frame: pd.DataFrame, digits: Digits = _DIGITS) -> str:
    """Return `frame` as a Markdown table with `digits` decimals, overall or by column."""
    return pipe_table(*_cells(frame, digits))


def to_latex(frame: pd.DataFrame, caption: str, digits: Digits = _DIGITS) -> str:
    """Return `frame` as a LaTeX table that needs no package."""
    rows, right = _cells(frame, digits)
    header, *body = (" & ".join(map(latex, row)) + r" \\" for row in rows)
    columns = "".join("r" if each else "l" for each in right)
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{latex(caption)}}}"]
    table = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*opening, *table, r"\end{tabular}", r"\end{table}", ""])


def save(frame: pd.DataFrame, path: Path, caption: str, digits: Digits, simulated: bool) -> None:
    """Write `frame` to `path` with each of the suffixes .csv, .md and .tex."""
    frame = _flat(frame)
    columns = {
        str(name): [float(f"{v:.7g}") if isinstance(v, float) else v for v in frame[name].tolist()]
        for name in frame
    }
    if simulated:
        caption = f"{STAMP}. {caption}"
        columns["provenance"] = [STAMP] * len(frame)
    write_table(f"{path}.csv", columns)
    markdown = f"{text(caption)}\n\n{to_markdown(frame, digits)}\n"
    for suffix, content in (("md", markdown), ("tex", to_latex(frame, caption, digits))):
        Path(f"{path}.{suffix}").write_text(content, encoding="utf-8", newline="\n")


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """Return `frame` with a named index as ordinary columns."""
    return frame.reset_index(drop=not any(frame.index.names))


def _cells(frame: pd.DataFrame, digits: Digits) -> tuple[list[list[str]], list[bool]]:
    """Return the rows as text, header first, and whether each column holds numbers."""
    columns, right = [], []
    for name, column in _flat(frame).items():
        places = digits if isinstance(digits, int) else digits.get(str(name), _DIGITS)
        values = column.tolist()
        columns.append([str(name), *(_cell(value, places) for value in values)])
        right.append(any(isinstance(v, Real) and not pd.isna(v) for v in values))
    return [list(row) for row in zip(*columns, strict=True)], right


def _cell(value: object, places: int) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:z.{places}f}" if isinstance(value, float) else str(value)
