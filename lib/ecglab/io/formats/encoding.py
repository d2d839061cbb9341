"""Opening a text file in whichever encoding it was saved."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16, UTF-32 or Windows text, with any line ends.

    Numbers are the same in every code page, so a wrong guess can only misspell a name.
    """
    with path.open("rb") as file:
        start = file.read(1 << 16)
    return path.open(encoding=_encoding(start), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) * 0.4:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A few damaged bytes do not make UTF-8 something else.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    damaged, foreign = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * damaged > foreign else "utf-8-sig"
