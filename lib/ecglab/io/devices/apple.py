"""Apple Watch, from the Health app's export: rows of "key,value", then one sample a line.

The keys are translated, so the rows are told by their values: the rate, the lead, then "µV".
A decimal comma is not quoted, although commas also separate keys from values.
"""

import re
from collections.abc import Sequence

from ecglab.errors import InputError
from ecglab.io.devices.description import Description
from ecglab.io.formats.cells import Dialect
from ecglab.io.leads import UNIT

_PAIR = re.compile(r'"?([^,;\t"]+)"?[,;\t]\s*"?(.*?)[",;\s]*')
_MICROVOLTS = re.compile("[µμu]V|мкВ|微伏特?")
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?)\s*[^\d\s.,;][^\d,;]*")
_SPLIT = re.compile(r'"?[-−]?\d+(?:"?[;\t]|",|, ) ?"?\d')
_SAMPLE = re.compile(r'\W*?\d[\d\s]*([.,]\d+)?(?:[eE]-?\d+)?[",;\s]*')


def describe(lines: Sequence[str]) -> Description | None:
    """Describe the file if it is this device's."""
    pairs = {k: pair for k, line in enumerate(lines[:25]) if (pair := _PAIR.fullmatch(line[:200]))}
    last = next((k for k, pair in pairs.items() if _MICROVOLTS.fullmatch(pair[2])), None)
    if last is None or UNIT.fullmatch(pairs[last][1].strip("()[]")):
        return None
    rates = {
        k: rate for k, pair in pairs.items() if k < last and (rate := _RATE.fullmatch(pair[2]))
    }
    start = next((k for k in range(last + 1, len(lines)) if lines[k].strip(",;\t ")), last)
    samples = [line for line in lines[start : start + 200] if line.strip(",;\t ")]
    if not rates or not samples:
        return None
    if 2 * sum(bool(_SPLIT.match(line[:50])) for line in samples) > len(samples):
        # A spreadsheet also drops the zeros after the comma, so the halves cannot be joined again.
        raise InputError("its samples were split at their decimal commas; use the original export")
    if not all(_SAMPLE.fullmatch(line[:50]) for line in samples[:5]):
        return None
    comma = any(re.search(r"\d,\d", line) for line in samples)
    lead = pairs[last - 1][2] if last - 1 in pairs.keys() - rates.keys() else ""
    fs = float(rates[max(rates)][1].replace(",", "."))
    dialect = Dialect(";", "," if comma else ".")
    return Description("Apple Watch", start, [lead], ["µV"], ["ECG"], fs, dialect, _unpadded)


def _unpadded(text: str) -> str:
    """Remove the empty cells that a spreadsheet adds to each row."""
    return "\n".join(line.removesuffix('""').rstrip(",;\t ") for line in text.split("\n"))
