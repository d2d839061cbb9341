"""Splitting a line of a table into cells, and reading a cell as a number."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--", "?", ".", "!"}
_ELAPSED = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d*)?)(?: [\d/]+)?")
# A date in any order or language is dropped; the clock then passes midnight by itself.
_DATED = re.compile(
    r"(?:[^:]*\d[^:]*[ T_])?(?P<hour>\d\d?)(?P<rest>:\d\d:\d\d)(?:[.,:](?P<part>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:[A-Z]{1,4}|[-+]\d\d:?\d\d)?(?: \d{4})?",
    re.IGNORECASE,
)
_LEAD_OFF = re.compile(r"\s*!+\s*|\W*(?:leads?|electrodes?)[ _-]?(?:off|disconnected)\D*", re.I)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^,;\t"](?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*"(?:[,;\t]|$)')
MAX_BREAKS = 50  # in one quoted cell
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
    """Return a clock time, or a date and time, in seconds."""
    if len(cell) > 60:
        return None
    cell = cell.strip("[]")
    if match := _ELAPSED.fullmatch(cell):
        days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
        return ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(cell.replace("/", "-"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if match := _DATED.fullmatch(cell):
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
        return _seconds(f"{hour}{match['rest']}.{match['part'] or 0}")
    return None


def is_lead_off(line: str) -> bool:
    """Whether a line says that an electrode is loose, as sketches for the AD8232 do with "!"."""
    return bool(_LEAD_OFF.fullmatch(line))


def unbroken(lines: Sequence[str]) -> list[str]:
    """Join the lines of each quoted cell. Blank lines follow, so that all keep their numbers."""
    joined = list(lines)
    for k, line in enumerate(joined):
        end = k
        while '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line[-2000:]):
            later = range(end + 1, min(k + MAX_BREAKS, len(joined)))
            end = next((j for j in later if joined[j].count('"') % 2 or _closes(joined[j])), 0)
            if not end or not _closes(joined[end]):
                break
            line = " ".join(lines[k : end + 1])
            joined[k : end + 1] = [line] + [""] * (end - k)
    return joined


def _closes(line: str) -> bool:
    return bool(_CLOSING_QUOTE.match(line[:2000]))


def is_comment(line: str) -> bool:
    """Whether a line is a remark, rather than a row that starts with a spreadsheet's error."""
    return bool(re.match(r"\s*(?:#(?!N/A|[A-Z/0]{3,6}[!?]|###+[,;\t])|%|//)", line))
