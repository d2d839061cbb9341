"""Which MIT-BIH patients the beat detector may learn from."""

# Every second patient in order of record number. Records 201 and 202 are one person. Record 118,
# from which the noise stress test records are made, falls in the other, held-out half.
TUNING = (
    *("100", "102", "104", "106", "108", "111", "113", "115", "117", "119", "122", "124", "201"),
    *("202", "205", "208", "210", "213", "215", "219", "221", "223", "230", "232", "234"),
)


def half(record: str) -> str:
    """Name the half of `mitdb` that a record belongs to."""
    return "tuning" if record in TUNING else "held out"
