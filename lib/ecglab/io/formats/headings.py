"""What the lines above a table say: the names of its columns, their units, and the rate."""

import re
from collections.abc import Sequence

from ecglab.io.formats.cells import Dialect, is_comment, unquote
from ecglab.io.formats.variables import RATE
from ecglab.io.leads import UNIT, is_standard, split_unit

_STATED_RATE = re.compile(
    rf"(?:^|[#%,;(]|\s(?=fs|sampl))[\s\"']*(?:{RATE})(?:[ _]*[(\[]?hz[)\]]?)?[\s\"':=,;]+"
    r"(\d+(?:[.,]\d+)?)\s*(khz)?(?![.,]?\d|\s*bpm)",
    re.IGNORECASE,
)


def stated_rate(line: str) -> float | None:
    """Return the rate in Hz that a title row states.

    Examples
    --------
    >>> [stated_rate(line) for line in ("# fs=360", "Sample Rate;1 kHz", "Heart rate: 72")]
    [360.0, 1000.0, None]
    """
    match = _STATED_RATE.search(" ".join(line[:500].split()))
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def is_title(cells: Sequence[str]) -> bool:
    """Whether a row is a title in its first cell, rather than a heading for each column."""
    if not cells or any(cells[1:]):
        return False
    name = split_unit(cells[0][:200])[0]
    return len(cells) > 2 or (" " in name and not is_standard(name))


def headings(
    above: Sequence[str], dialect: Dialect, width: int, trailing: bool
) -> tuple[list[str], list[str]]:
    """Return names and units from the last lines above the data that are as wide as it.

    With `trailing`, every row of data ends in a delimiter.
    """
    rows: list[list[str]] = []
    for line in reversed(above):
        if not re.search(r"[^-=_+|:,;\"\s]", line):
            continue  # blank, or a rule under the headings
        remark = stated_rate(line) or line.strip("#% ") == "SIMULATED"
        cells = None if remark else _cells(line[:20_000], dialect, width, trailing)
        if cells and not (width > 1 and is_title(cells)):
            rows.append(cells)
        elif rows or not (remark or is_comment(line)):
            break
    labels, units = rows[0] if rows else [""] * width, [""] * width
    if len(rows) > 1 and _are_units(rows[0]) and not (rows[0] == ["V"] and is_title(rows[1])):
        labels, units = rows[1], [unit.strip("()[]") for unit in rows[0]]
    pairs = [split_unit(label[:200]) for label in labels]
    return [name for name, _ in pairs], [u or own for u, (_, own) in zip(units, pairs, strict=True)]


def _cells(line: str, dialect: Dialect, width: int, trailing: bool) -> list[str] | None:
    """Return a line's cells if there is one for each column."""
    # NumPy writes its heading as a comment, but "#" may also head a column.
    texts = [re.sub(r"^[#%/ ]+(?!\d)", "", line), line] if is_comment(line) else [line]
    if is_comment(line) and re.search(r"\w[:=]", line):
        return None
    attempts = []
    for text in texts:
        attempts.append(dialect.split(text))
        if dialect.delimiter is None:
            attempts.append([unquote(cell) for cell in re.split(r"\s{2,}|\t", text.strip())])
            attempts.append(re.findall(r"\S+(?: (?:#|\([^()]*\)|\[[^][]*\]))?", text))
    for cells in attempts:
        if len(cells) >= width and not any(cells[width:]):
            return cells[:width]
    for cells in [] if is_comment(line) else attempts:
        if len(cells) == width - 1 > 0 and not is_title(cells):
            # There is no heading after the last delimiter, or none over the index.
            return [*cells, ""] if trailing else ["", *cells]
    return None


def _are_units(cells: Sequence[str]) -> bool:
    if all(cell[:1] in "([" for cell in cells):
        return True
    words = [cell.strip("()[]") for cell in cells if cell]
    known = [w for w in words if UNIT.fullmatch(w) or re.match(r"h*:?mm:ss|[\d.]+ sec", w)]
    # "V" is as likely a lead as a unit.
    return len(known) == len(words) or (2 * len(known) >= len(words) and set(known) != {"V"})
