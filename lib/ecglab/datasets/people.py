"""Which records are of one person, and which people the beat detector may learn from."""

import re

# In the MIT-BIH databases, 202 is the patient of 201, and the noise records are 118 or 119.
_SAME_PERSON = {r"202": "201", r"118e[\d_]\d": "118", r"119e[\d_]\d": "119"}
_SAME_PERSON |= {"bidmc_09_Signals": "bidmc_07_Signals", "bidmc_23_Signals": "bidmc_21_Signals"}
# In vfdb these are inferred from the likeness of their median beats; no document confirms them.
_SAME_PERSON |= {"419": "418", "422": "421", "429|430": "428", "605": "425"}

# Every second patient in order of record number. Records 201 and 202 are one person. Record 118,
# from which the noise stress test records are made, falls in the other, held-out half.
TUNING = (
    *("100", "102", "104", "106", "108", "111", "113", "115", "117", "119", "122", "124", "201"),
    *("202", "205", "208", "210", "213", "215", "219", "221", "223", "230", "232", "234"),
)


def half(record: str) -> str:
    """Name the half of `mitdb` that a record belongs to."""
    return "tuning" if record in TUNING else "held out"


def person(record: str) -> str:
    """Return the name of the first record of the same person."""
    same = (first for pattern, first in _SAME_PERSON.items() if re.fullmatch(pattern, record))
    return next(same, record)
