"""Calling Pandoc, and reading its document trees."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pypandoc

from ecglab.errors import InputError

Node = dict[str, Any]  # an element of pandoc's JSON document tree


class Converted(NamedTuple):
    """What Pandoc wrote, and the formulas that it could not read and so left as TeX."""

    text: str
    bad_formulas: list[str]


def convert(source: str, reader: str, writer: str, *flags: str) -> Converted:
    """Convert `source` from the Pandoc format `reader` to the format `writer`."""
    command = [_program(), "--from", reader, "--to", writer, "--eol=lf", *flags]
    done = subprocess.run(command, input=source.encode(), capture_output=True, check=False)
    log = done.stderr.decode(errors="replace")
    if done.returncode:
        raise InputError(f"Pandoc cannot convert it: {' '.join(log.split())[:200]}")
    bad = re.findall(r"Could not convert TeX math (.*?), rendering as TeX", log, flags=re.S)
    return Converted(done.stdout.decode(), [" ".join(formula.split()) for formula in bad])


def _program() -> str:
    # Left to itself, pypandoc takes the newest Pandoc on the machine, whose output may differ.
    for bundled in Path(pypandoc.__file__).with_name("files").glob("pandoc*"):
        if bundled.name in ("pandoc", "pandoc.exe"):
            return os.environ.get("PYPANDOC_PANDOC", str(bundled))
    return pypandoc.get_pandoc_path()


def walk(tree: Any) -> Iterator[Node]:
    """Yield every element of a pandoc tree, parents first."""
    if isinstance(tree, dict):
        yield tree
        yield from walk(tree.get("c"))
    elif isinstance(tree, list):
        for branch in tree:
            yield from walk(branch)


def plain(tree: Any) -> str:
    """Return the text of a pandoc tree, with no formatting."""
    parts = []
    for node in walk(tree):
        if node["t"] == "Str":
            parts.append(node["c"])
        elif node["t"] in ("Code", "CodeBlock", "Math"):
            parts.append(node["c"][1])
        elif node["t"] in ("Space", "SoftBreak", "LineBreak", "Plain", "Para"):
            parts.append(" ")
    return "".join(parts)
