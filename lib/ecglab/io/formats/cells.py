"""Splitting a line of a table into cells, and reading a cell as a number."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "?", "."}
_ELAPSED = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d*)?)(?: [\d/]+)?")
_DATE = re.compile(r"\d\d?[./]\d\d?[./]\d{4},? ")
_WORDS = re.compile(r"""'[^']*'|"[^"]*"|\[\d[^][]*\]|[-\d/.]{10} \d\d:\S+|\S+""")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+\.\d*|[-+]?[1-9]\d{0,2}(?:[ '’]\d{3})+"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}


@dataclass(frozen=True)
class Dialect:
    """How cells are written.

    Attributes
    ----------
    delimiter : str or None
        None for cells set apart by white space.
    decimal : str
        The decimal mark, or "" if the rows seen so far hold only integers.
    """

    delimiter: str | None
    decimal: str = ""

    def split(self, line: str) -> list[str]:
        """Return the cells of a line, without quotes or padding."""
        if self.delimiter is None:
            cells = _WORDS.findall(line)
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.delimiter)
        else:
            cells = line.split(self.delimiter)
        cells = [cell.strip() for cell in cells]
        return [unquote(cell) for cell in cells] if re.search("['\"“‘]", line) else cells

    def number(self, cell: str) -> float | None:
        """Return a cell's value: NaN if it is missing, seconds for a time, None for other text.

        Examples
        --------
        >>> [Dialect(";", ",").number(cell) for cell in ("−1.200,5", "n/a", "1:02,5", "II")]
        [-1200.5, nan, 62.5, None]
        """
        if not cell.isascii():
            cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
        if ":" in cell:
            return _seconds(cell)
        text = cell
        if self.decimal != "." and not _GROUPED[","].fullmatch(cell):
            text = cell.replace(",", ".")
        elif self.decimal == ",":
            text = re.sub("[. '’]", "", cell).replace(",", ".")
        try:
            return None if "_" in text else float(text)
        except ValueError:
            if _GROUPED["."].fullmatch(cell):
                return float(re.sub("[, '’]", "", cell))
            return math.nan if cell.lower() in _MISSING else None


def unquote(cell: str) -> str:
    """Remove quotes, and the apostrophe that keeps a spreadsheet from seeing a formula."""
    if len(cell) > 1 and cell[0] + cell[-1] in ("''", '""', "“”", "‘’"):
        return cell[1:-1].strip()
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def _seconds(cell: str) -> float | None:
    """Return a clock time, or an ISO date and time, in seconds."""
    if len(cell) > 40:
        return None
    cell = _DATE.sub("", cell.strip("[]"))
    if match := _ELAPSED.fullmatch(cell):
        days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
        return ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def is_comment(line: str) -> bool:
    """Whether a line is a remark, rather than a row that starts with a spreadsheet's error."""
    return bool(re.match(r"\s*(?:#(?!N/A|[A-Z/0]{3,6}[!?]|###+[,;\t])|%|//)", line))
