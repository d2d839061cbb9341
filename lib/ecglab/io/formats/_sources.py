"""Tables whose rows are not all samples of one signal."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ecglab._warnings import warn
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment
from ecglab.io.formats.layout import Layout
from ecglab.io.leads import Kind, ecg_first, kinds
from ecglab.io.request import Request
from ecglab.words import first_few

_SOURCE = r"(source|channel|sensor|lead|signal|stream|quantity|metric|variable)(.?name|.?type)?"
_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"


def refuse_lists(lines: Sequence[str]) -> None:
    """Refuse a table that holds many samples in each cell of a column."""
    rows = [line for line in lines[:50] if line.strip() and not is_comment(line)] or [""]
    heading, row = rows[0][:2000], rows[-1]
    # A list is in quotes or brackets, or else is spaced by another mark than the cells are.
    lists = [rf'["\[]\s*(?:{_NUMBER}[,;| ]+){{7}}']
    for mark in ",;\t" if re.search("[a-zA-Z]{2}", heading) else "":
        if 0 < heading.count(mark) == row.count(mark) and len(row) > 10 * len(heading):
            lists.append(rf"(?<={mark})\s*(?:{_NUMBER}(?!{mark})[,;| ]+){{16}}")
    if found := re.search("|".join(lists), row[:20_000]):
        before = re.sub(r'"[^"]*"', "", row[: found.start()])
        column = len(re.findall("[,;\t]", before))
        name = "".join(re.split("[,;\t]", heading)[column : column + 1]).strip(' "')
        raise InputError(
            f"column {repr(name) if name[:1].isalpha() else column + 1} holds a list of samples in "
            "each cell; save one sample a row, or call ecglab.Recording(array, fs)"
        )


def _names_quantities(heading: str, words: list[str], layout: Layout) -> bool:
    """Whether a column's words say what each row holds, and are no remarks on a lead's samples."""
    if re.search("(?i)label|annot|event|class|comment|note|diagnos", heading):
        return False
    if any(re.fullmatch("(?i)hr|bpm|heart.?rate", word) for word in words):
        return True
    if Kind.ECG in kinds([name for name in layout.names if name != heading]):
        return False
    return bool(re.fullmatch(_SOURCE, heading, re.I) or re.search("(?i)e[ck]g", " ".join(words)))


class Sources:
    """A column of text that says which quantity each row holds, and the one that is read."""

    def __init__(self, layout: Layout, column: int, kept: str) -> None:
        self.layout, self.column, self.kept = layout, column, kept
        self.others: Counter[str] = Counter()

    @classmethod
    def find(cls, layout: Layout, lines: Sequence[str], request: Request) -> Sources | None:
        """Return such a column, if the first lines of data show one by its heading or its words."""
        rows = [layout.split(line) for line in [*lines[:300], *lines[:: len(lines) // 200 + 1]]]
        found = []
        for k, heading in enumerate([] if layout.device else layout.names):
            cells = Counter(row[k] for row in rows if any(row[k : k + 1]))
            words = [word for word, _ in cells.most_common()]
            is_text = all(layout.dialect.number(word) is None for word in words)
            if 0 < len(words) <= 32 and is_text and _names_quantities(heading, words, layout):
                found.append((k, words))
        if not found:
            return None
        k, words = min(found, key=lambda column: (min(kinds(column[1])), -len(column[1])))
        asked = [] if callable(request.leads) else [str(a).lower() for a in request.leads or ()]
        wanted = [word for word in words if word.lower() in asked] or words
        return cls(layout, k, wanted[ecg_first(wanted)[0]])

    def only_kept(self, block: str) -> str:
        """Blank the rows of the other quantities, so that all lines keep their numbers."""
        mark, kept = re.escape(self.layout.dialect.delimiter or " "), re.escape(self.kept)
        whole = re.findall(
            rf'(?m)^(?:[^{mark}\n]*{mark}){{{self.column}}} *"?{kept}"?(?:{mark}|$)', block
        )
        if len(whole) == block.count("\n"):
            return block
        lines = block.split("\n")
        passing = (self.kept.lower(), "", self.layout.names[self.column].lower())
        for k, line in enumerate(lines):
            word = "".join(self.layout.split(line)[self.column : self.column + 1])
            if word.lower() not in passing:
                self.others[word] += 1
                lines[k] = ""
        return "\n".join(lines)

    def tell(self, path: Path) -> None:
        """Warn of the rows that were left out."""
        if self.others:
            name = self.layout.names[self.column] or self.column + 1
            rest = f"{self.others.total():,} of {first_few(list(self.others), 5)} are left out"
            warn(f"{path}: only rows with {self.kept} in column {name} are read; {rest}")
