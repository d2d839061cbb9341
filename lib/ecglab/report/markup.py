"""Keeping users' text as text, and writing lists and tables in Markdown."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "²": r"\textsuperscript{2}",
    "₁": r"\textsubscript{1}",
    "₂": r"\textsubscript{2}",
}
# pdfLaTeX knows these characters only as maths.
_SYMBOLS = dict(
    zip(
        "αβδελμσθ×±≤≥≈→∞",
        "alpha beta delta varepsilon lambda mu sigma theta times pm le ge approx to infty".split(),  # noqa: SIM905
        strict=True,
    )
)
_LATEX |= {char: rf"\ensuremath{{\{name}}}" for char, name in _SYMBOLS.items()}
_LATEX["−"] = r"\ensuremath{-}"


class Finding(NamedTuple):
    """A slide's title, and its observation, in Markdown."""

    title: str
    body: str


def text(value: object) -> str:
    r"""Return Markdown that shows `value` as it is, on one line.

    Examples
    --------
    >>> print(text("lead_#1 $x$"))
    lead\_\#1 \$x\$
    """
    line = re.sub(r"[\\`*_\[\]<>#$|~&]", r"\\\g<0>", " ".join(str(value).split()))
    # What would open a list, or underline a heading.
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=](?:[ =-]|$)))", r"\1\\", line)


def brief(name: object, most: int = 26) -> str:
    """Return a name that fits a slide, with its middle left out if need be.

    Examples
    --------
    >>> brief("a long name of a recording 17", most=14)
    'a long…ding 17'
    """
    name = str(name)
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"


def latex(value: object) -> str:
    """Return LaTeX that shows `value` as it is."""
    return "".join(_LATEX.get(char, char) for char in " ".join(str(value).split()))


def listed(items: Iterable[object], most: int = 6) -> str:
    """Return Markdown for items in a sentence, cut short after `most`.

    Examples
    --------
    >>> listed([4, 5, 6])
    '4, 5 and 6'
    """
    words = [text(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def pipe_table(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> str:
    """Return a Markdown table of plain-text `rows`, header first, aligned for reading as text."""
    cells = [[text(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    layout = list(zip(widths, right, strict=True))
    cells.insert(1, ["-" * (w - 1) + ":" if r else ":" + "-" * (w - 1) for w, r in layout])
    lines = (
        [cell.rjust(w) if r else cell.ljust(w) for cell, (w, r) in zip(row, layout, strict=True)]
        for row in cells
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
