"""The names of leads: matching them as people type them, and telling which ones are ECG."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from itertools import zip_longest
from numbers import Integral

from ecglab._warnings import warn
from ecglab.errors import InputError

UNIT = re.compile(
    r"[nuµμm]?v|(?:milli|micro)?volts?|mm ?hg|cm ?h2o|k?pa|%|bpm|ohms?|adu|adc|a\.?u\.?|nu|counts?"
    r"|no_units|[nuµμm]?s|m?secs?|(?:milli|micro|nano)?seconds?|min|minutes?|h|hours?|samples?",
    re.IGNORECASE,
)
_STANDARD = re.compile(r"(?:ml|d)?i{1,3}|av[rlf]|(?:v|mcl|cm|cc|cs|mv)\d?r?|v[xyz]|d[123]|e[ck]g")
_OTHER = re.compile(
    r"abp|\bart|pap|cvp|icp|bp\b|press|resp|pleth|ppg|spo2|sao2|co2|e[emo]g|temp|acc|gyr"
    r"|filled|marker|label|annot|event|status|flag|\bhr\b|rate|beat|peak|lower|upper"
    r"|digital|^[io]\d$|^di$|trig|sync|count|index|seq|time|batt|flow|pulse|to ?hr"
    r"|(?<![a-z])(?:eda|gsr|rsp|bvp|ibi|rr|bpm)(?![a-z])"
)


class Kind(IntEnum):
    """What a signal is known to be."""

    ECG = 0
    UNKNOWN = 1
    OTHER = 2


def split_unit(label: str) -> tuple[str, str]:
    """Split a column's heading into its name and its unit, which may be empty.

    Examples
    --------
    >>> split_unit("II (mV)"), split_unit("time_ms"), split_unit("ECG (II)")
    (('II', 'mV'), ('time', 'ms'), ('ECG (II)', ''))
    """
    label = label.replace("（", "(").replace("）", ")")
    for pattern in (r"(.+)\[([^[\]]*)\]", r"(.+)\(([^()]+)\)", r"(.+)[_/, ](\w*[sS]\w*|[muµ]V)"):
        match = re.fullmatch(pattern, label)
        if match and (label.endswith("]") or UNIT.fullmatch(match[2].strip())):
            return match[1].strip(), match[2].strip()
    return label, ""


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _bare(name: str) -> str:
    """Reduce "ECG II", "Lead_II (mV)" and the like to "ii"."""
    return re.sub(r"e[ck]g|lead|[\W_]", "", _fold(split_unit(name)[0])) or _fold(name)


def _unmodified(name: str) -> str:
    return re.sub(r"^ml(?=i+$)", "", _bare(name))


def is_standard(name: str) -> bool:
    """Whether `name` is "ECG" or a usual name of an ECG lead, such as "MLII" or "Lead V5"."""
    return bool(_STANDARD.fullmatch(_bare(name)))


def find_lead(names: Sequence[str], lead: str | int | None) -> int:
    """Return the position of `lead`: a name, a position from 0, or None for the best-named ECG.

    Digits are a position, unless they are a lead's whole name or too large for a position.

    Examples
    --------
    >>> [find_lead(["ABP", "ECG V", "ECG II"], lead) for lead in ("v", 0, None)]
    [1, 0, 2]
    """
    if lead is None:
        return ecg_first(names)[0]
    if isinstance(lead, str):
        if lead not in names and lead.isdecimal() and int(lead) < len(names):
            taken = names[int(lead)]
            if other := next((name for name in names if _bare(name) == lead != _bare(taken)), ""):
                warn(f"lead {lead} is {taken!r}, counting from 0; for {other!r}, give that name")
            return int(lead)
        # Without its sign, "-1" would find "ECG 1".
        for key in (str,) if re.fullmatch(r"-\d+", lead) else (str, _fold, _bare, _unmodified):
            found = [k for k, name in enumerate(names) if key(name) == key(lead)]
            if len(found) > 1:
                raise InputError(f"lead {lead!r} could be {' or '.join(names[k] for k in found)}")
            if found:
                return found[0]
    elif isinstance(lead, Integral) and -len(names) <= lead < len(names):
        return int(lead) % len(names)
    raise InputError(f"no lead {lead!r}; the leads are {', '.join(names)}")


def kinds(names: Sequence[str], sensors: Sequence[str] = ()) -> list[Kind]:
    """Return what each signal is: by its sensor where the file names one, else by its name."""

    def kind(name: str, sensor: str) -> Kind:
        if re.search("e[ck]g", sensor):
            return Kind.ECG
        if not re.match("raw|custom|$", sensor) or _OTHER.search(_fold(name)):
            return Kind.OTHER
        return Kind.ECG if is_standard(name) or re.search("e[ck]g", _fold(name)) else Kind.UNKNOWN

    return [kind(name, _fold(sensor)) for name, sensor in zip_longest(names, sensors, fillvalue="")]


def ecg_first(names: Sequence[str], sensors: Sequence[str] = ()) -> list[int]:
    """Return the positions of all leads: ECG leads, unknown signals, the rest.

    Among ECG leads, those from an ECG sensor come first, and then lead II.
    """
    kind = kinds(names, sensors)
    declared = {k for k, sensor in enumerate(sensors) if sensor and kind[k] is Kind.ECG}

    def rank(k: int) -> tuple[Kind, bool, bool]:
        # Lead II runs from the right arm to the left leg.
        is_ii = _unmodified(names[k]) == "ii" or re.search("LL[-_]RA", names[k])
        return kind[k], k not in declared, not is_ii

    return sorted(range(len(names)), key=rank)


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Name blank leads by their position, and number the repeats of a name.

    Examples
    --------
    >>> distinct(["ECG", "ECG", ""])
    ('ECG', 'ECG #2', 'signal 2')
    """
    taken: dict[str, None] = {}
    for k, given in enumerate(names):
        name = base = " ".join(str(given).split()) or f"signal {k}"
        repeat = 1
        while name in taken:
            repeat += 1
            name = f"{base} #{repeat}"
        taken[name] = None
    return tuple(taken)
