"""Tables of text: CSV, TSV and aligned columns, as people and their programs save them."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ecglab._warnings import quiet
from ecglab.errors import InputError
from ecglab.io.formats._lists import refuse_beat_list
from ecglab.io.formats._sources import Sources, refuse_lists
from ecglab.io.formats.cells import MAX_BREAKS, unbroken
from ecglab.io.formats.encoding import open_text
from ecglab.io.formats.layout import Layout, detect
from ecglab.io.formats.table import LONG, Table
from ecglab.io.recording import Recording
from ecglab.io.request import MAX_BYTES, MAX_LEADS, Request

_BLOCK = 1 << 19
_MAX_LINE = 1 << 26


def read(path: Path, request: Request) -> Recording:
    """Read a table with one row per sample, or one long row per lead."""
    with open_text(path) as file:
        return from_blocks(_blocks(file), path, request)


def numbering(path: Path) -> tuple[int, int]:
    """Return the first sample number of a table and the step, reading only its start."""
    with open_text(path) as file, quiet():
        numbers = from_blocks(islice(_blocks(file), 1), path, Request(1, leads=[0])).numbering
    return (numbers.start, numbers.step) if numbers else (0, 1)


def _blocks(file: TextIO) -> Iterator[str]:
    """Yield whole lines, each ending in a line feed, a block at a time."""
    total = 0
    while block := file.read(_BLOCK):
        rest = file.readline(_MAX_LINE)
        if (total := total + len(block) + len(rest)) > MAX_BYTES:
            raise InputError(f"is larger than the limit of {MAX_BYTES >> 30} GiB, unpacked")
        if len(rest) == _MAX_LINE:
            raise InputError(f"has a line longer than the limit of {_MAX_LINE:,} characters")
        if '"' in block and (block + rest).count('"') % 2:  # it may end inside a quoted cell
            for _ in range(MAX_BREAKS):
                rest += (line := file.readline(_BLOCK))
                if line.count('"') % 2:
                    break
        block = (block + rest).rstrip("\x1a").replace("\ufeff", "")
        yield block if block.endswith("\n") else block + "\n"


def from_blocks(blocks: Iterator[str], path: Path, request: Request) -> Recording:
    """Make a recording of a table that arrives in blocks of whole lines."""
    first = next(blocks, "")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", first[:4096])) > 8:
        hint = "; a WFDB signal file needs its .hea header" if path.suffix.lower() == ".dat" else ""
        raise InputError(f"is neither text nor a known format{hint}")
    lines = unbroken(first.split("\n")[:-1])
    refuse_lists(lines)
    layout = detect(lines)
    lone_row = not (layout.device or any(layout.names)) and not any(
        map(str.strip, lines[layout.start + 1 :])
    )
    if layout.width > MAX_LEADS or (lone_row and layout.width > 3):
        lines = _transposed(layout, chain(["\n".join(lines[layout.start :])], blocks))
        layout = detect(lines)
    refuse_beat_list(layout, lines[layout.start :], blocks, path, request)
    first = "\n".join([*lines[layout.start :], ""])
    if layout.device and layout.device.rewrite:
        first, blocks = layout.device.rewrite(first), map(layout.device.rewrite, blocks)
    if sources := Sources.find(layout, lines[layout.start :], request):
        first, blocks = sources.only_kept(first), map(sources.only_kept, blocks)
    size = path.stat().st_size if path.is_file() else 0
    if size >= LONG:
        bytes(32 * _BLOCK)  # having freed this, glibc keeps each block's memory for the next
    table = Table(layout, first.split("\n")[:-1], request, size, sources.kept if sources else "")
    number = layout.start + 1
    for block in chain([first], blocks):
        number += table.add(block, number)
    if sources:
        sources.tell(path)
    return table.recording(path, request)


def _transposed(layout: Layout, blocks: Iterator[str]) -> list[str]:
    """Turn a table with a row per lead into lines with a column per lead."""
    rows: list[list[str]] = []
    for line in (line for block in blocks for line in block.split("\n") if line.strip()):
        rows.append(layout.split(line))
        if len(rows) > MAX_LEADS:
            raise InputError(f"has more than {MAX_LEADS} rows and columns, the limit for signals")
        if len(rows[-1]) != len(rows[0]):
            raise InputError(f"row {len(rows)} has {len(rows[-1]):,} cells, not {len(rows[0]):,}")
    kept = ["sep=;", f"# fs: {layout.fs}"] if layout.fs else ["sep=;"]
    if layout.simulated:
        kept.append("# SIMULATED")
    return kept + [";".join(cells) or '""' for cells in zip(*rows, strict=True)]
