"""Tables whose rows are not all samples of one signal."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ecglab._warnings import warn
from ecglab.errors import InputError
from ecglab.io.formats.cells import is_comment
from ecglab.io.formats.layout import Layout
from ecglab.io.leads import ecg_first
from ecglab.io.request import Request
from ecglab.words import first_few

_SOURCE = r"(?:source|channel|sensor|lead|signal|stream|quantity|metric|variable)\W?(?:name|type)?"
_REMARK = r"label|annot|event|class|comment|note|diagnos"
_QUANTITY = r".*e[ck]g.*|hr|bpm|heart.?rate"
_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"


def refuse_lists(lines: Sequence[str]) -> None:
    """Refuse a table that holds many samples in each cell of a column."""
    rows = [line for line in lines[:50] if line.strip() and not is_comment(line)] or [""]
    heading, row = rows[0][:2000], rows[-1]
    # A list is in quotes or brackets, or else is spaced by another mark than the cells are.
    lists = [rf'["\[]\s*(?:{_NUMBER}[,; ]+){{16}}']
    for mark in ",;\t" if re.search("[a-zA-Z]{2}", heading) else "":
        if 0 < heading.count(mark) == row.count(mark) and len(row) > 10 * len(heading):
            lists.append(rf"(?<={mark})\s*(?:{_NUMBER}(?!{mark})[,; ]+){{16}}")
    if found := re.search("|".join(lists), row[:20_000]):
        before = re.sub(r'"[^"]*"', "", row[: found.start()])
        column = len(re.findall("[,;\t]", before))
        name = "".join(re.split("[,;\t]", heading)[column : column + 1]).strip(' "')
        raise InputError(
            f"column {repr(name) if name[:1].isalpha() else column + 1} holds a list of samples in "
            "each cell; save one sample a row, or call ecglab.Recording(array, fs)"
        )


class Sources:
    """A column of text that says which quantity each row holds, and the one that is read."""

    def __init__(self, layout: Layout, column: int, kept: str) -> None:
        self.layout, self.column, self.kept = layout, column, kept
        self.others: Counter[str] = Counter()

    @classmethod
    def find(cls, layout: Layout, lines: Sequence[str], request: Request) -> Sources | None:
        """Return such a column, if the first lines of data show one by its heading or its words."""
        rows = [layout.split(line) for line in lines[:: len(lines) // 200 + 1] if line.strip()]
        for k, heading in enumerate([] if layout.device else layout.names):
            cells = Counter(row[k] for row in rows if k < len(row))
            if not 0 < len(cells) <= 32 or any(layout.dialect.number(c) is not None for c in cells):
                continue
            named = any(re.fullmatch(_QUANTITY, cell, re.I) for cell in cells)
            named &= not re.search(_REMARK, heading, re.I)
            if named or re.fullmatch(_SOURCE, heading.replace("_", " "), re.I):
                # The spread of rows may have fallen in step with the turns that they take.
                cells.update(row[k] for row in map(layout.split, lines[:200]) if any(row[k:]))
                words = [word for word, _ in cells.most_common()]
                asked = [] if callable(request.leads) else list(request.leads or ())
                wanted = [w for w in words if w.lower() in (str(a).lower() for a in asked)]
                return cls(layout, k, wanted[0] if wanted else words[ecg_first(words)[0]])
        return None

    def only_kept(self, block: str) -> str:
        """Blank the rows of the other quantities, so that all lines keep their numbers."""
        mark, kept = re.escape(self.layout.dialect.delimiter or " "), re.escape(self.kept)
        whole = re.findall(
            rf'(?m)^(?:[^{mark}\n]*{mark}){{{self.column}}} *"?{kept}"?(?:{mark}|$)', block
        )
        if len(whole) == block.count("\n"):
            return block
        return "\n".join(self._filtered(block.split("\n")))

    def _filtered(self, lines: Sequence[str]) -> Iterator[str]:
        for line in lines:
            word = "".join(self.layout.split(line)[self.column : self.column + 1])
            other = word not in (self.kept, "", self.layout.names[self.column])
            self.others.update([word] * other)
            yield "" if other else line

    def tell(self, path: Path) -> None:
        """Warn of the rows that were left out."""
        if self.others:
            name = self.layout.names[self.column] or self.column + 1
            rest = f"{self.others.total():,} of {first_few(list(self.others), 5)} are left out"
            warn(f"{path}: only rows with {self.kept} in column {name} are read; {rest}")
