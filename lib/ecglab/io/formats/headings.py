"""What the lines above a table say: the names of its columns, their units, and the rate."""

import re
from collections.abc import Sequence

from ecglab.io.formats.cells import Dialect, is_comment, unquote
from ecglab.io.formats.clock import in_seconds
from ecglab.io.formats.timeline import SURE_RATE, VAGUE_RATE
from ecglab.io.leads import UNIT, is_standard, split_unit

_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![.,]?\d)"
_KEY = r"(?:^|[#%,;({{]|\s(?=fs|sampl))[\s\"']*(?:{})"
_THEN = r"[\s\"':=,;：]+"
_HERTZ = (
    r"(?:[ _]*[(\[]?(?:in )?(?P<kilo>k)?hz[)\]]?)?"
    rf"{_THEN}{_NUMBER}\s*(?P<unit>khz)?(?!\s*bpm)"
)
_TRANSLATED = (
    r"(?:mess|abtast|sample|sampling)(?:rate|frequen\w+|frekven\w+)|bemonsteringsfrequentie"
    r"|(?:\w+ )?d[ei'’] ?(?:[ée]chantillonnage|muestreo|campionamento|amostragem)"
    r"|näytteenottotaajuus|częstotliwość próbkowania|частота дискретизации|örnekleme \w+"
    r"|[采採取][样樣][频頻]?率|サンプリング(?:周波数|レート)|サンプルレート"
    r"|샘플링? ?(?:속도|주파수)"
)
_PERIOD = r"(?:sampl(?:e|ing)[ _]?)?(?:interval|period)|abtastintervall|dt|delta[ _]?[tx]"
_SURE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        _KEY.format(f"{SURE_RATE}|{_TRANSLATED}|samples per second|sampled at") + _HERTZ,
        rf"(?<![\d.]){_NUMBER} ?(?P<unit>k)?(?:samples ?(?:/|per) ?s(?:ec(?:ond)?)?|sps)\b",
        rf"(?<![\d.]){_NUMBER} ?(?P<time>[a-zµμ]+) ?(?:/|per) ?sample\b",
        _KEY.format(_PERIOD) + rf"{_THEN}{_NUMBER} ?(?P<time>[a-zµμ]+)",
        _KEY.format(_PERIOD) + rf" ?[(\[](?P<time>[a-zµμ]+)[)\]]{_THEN}{_NUMBER}",
    )
]
_VAGUE = re.compile(_KEY.format(VAGUE_RATE) + _HERTZ, re.IGNORECASE)


def stated_rate(line: str) -> float | None:
    """Return the rate in Hz that a title row states.

    Examples
    --------
    >>> [stated_rate(line) for line in ("# fs=360", "Messrate;1 kHz", "2 msec/sample")]
    [360.0, 1000.0, 500.0]
    >>> stated_rate("Heart rate: 72")
    """
    return _rate(line, [*_SURE, _VAGUE])


def title_rate(lines: Sequence[str]) -> float | None:
    """Return the first rate in Hz that is called a sampling rate, and not only a rate."""
    return next(filter(None, (_rate(line, _SURE) for line in lines)), None)


def _rate(line: str, patterns: Sequence[re.Pattern[str]]) -> float | None:
    text = " ".join(line[:2000].split())
    for match in filter(None, (pattern.search(text) for pattern in patterns)):
        found, number = match.groupdict(), float(match["number"].replace(",", "."))
        if "time" not in found:
            return number * (1000 if found["unit"] or found.get("kilo") else 1)
        # An interval of 0.1 s or more is likelier one between beats or pages.
        interval = number * (in_seconds(found["time"]) or 0)
        if 0 < interval < 0.1 or (interval and re.search("ampl|^Interval=", text)):
            return float(f"{1 / interval:.5g}")
    return None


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

    With `trailing`, every row of data ends in a delimiter. There are more names than `width` if
    the heading has columns that most rows leave out.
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
    rows = [row for row in rows if len(row) == len(rows[0])]
    labels = rows[0] if rows else [""] * width
    units = [""] * len(labels)
    if len(rows) > 1 and _are_units(rows[0]) and not (rows[0] == ["V"] and is_title(rows[1])):
        # A row between the names and the units may say the same of every column, such as "CAL".
        labels = next((row for row in rows[1:3] if len({*row} - {""}) > 1), rows[1])
        units = [unit.strip("()[]").replace("no_units", "") for unit in rows[0]]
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
        usual = any(is_standard(name) for name in cells[:width])
        if len(cells) > width > 1 and usual and dialect.delimiter and all(cells[:width]):
            return cells
        if len(cells) == width - 1 > 0 and not is_title(cells):
            # There is no heading after the last delimiter, or none over the index.
            return [*cells, ""] if trailing else ["", *cells]
    return None


def _are_units(cells: Sequence[str]) -> bool:
    if all(cell[:1] in "([" for cell in cells):
        return True
    words = [cell.strip("()[]") for cell in cells if cell]
    known = [w for w in words if UNIT.fullmatch(w) or re.search(r"mm:ss|^[\d.]+ sec", w)]
    # "V" is as likely a lead as a unit.
    return len(known) == len(words) or (2 * len(known) >= len(words) and set(known) != {"V"})
