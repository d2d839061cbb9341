"""Calling Typst, with only the fonts that come with the packages, so that all machines agree."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import matplotlib as mpl
import typst
from matplotlib.ft2font import FT2Font

from ecglab.report.slides.pandoc import Node, walk

ERRORS = (typst.TypstError, RuntimeError)
_FONTS = Path(mpl.get_data_path(), "fonts", "ttf")
_FAMILIES = '("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans", "STIXGeneral")'
_NO_CHARACTER = "\U0010ffff"


@contextmanager
def compiler(files: Mapping[str, bytes]) -> Iterator[Any]:
    """Yield a compiler of `files`, which starts at the one named main.typ."""
    with tempfile.TemporaryDirectory() as root:
        for name, content in files.items():
            Path(root, name).write_bytes(content)
        main = str(Path(root, "main.typ"))
        yield typst.Compiler(main, root, font_paths=[str(_FONTS)], ignore_system_fonts=True)


def missing_glyphs(files: Mapping[str, bytes]) -> list[str]:
    """Name the characters of the sources and SVG pictures that no font has, if there are any."""
    texts = (files[name].decode(errors="ignore") for name in files if name[-3:] in ("typ", "svg"))
    common = FT2Font(str(_FONTS / "DejaVuSans.ttf")).get_charmap()
    rare = [c for c in dict.fromkeys("".join(texts)) if ord(c) not in common and c.isprintable()]
    if not rare:
        return []
    # Typst does not tell, but it draws the same box for each as for a character that is none.
    source = f"#set text(font: {_FAMILIES}, fallback: false)\n"
    source += "".join(f"#page({string(each)})" for each in [_NO_CHARACTER, *rare])
    with compiler({"main.typ": source.encode()}) as each_on_a_page:
        box, *pages = each_on_a_page.compile(format="png", ppi=36)
    lacking = "".join(each for each, page in zip(rare, pages, strict=True) if page == box)
    return [f"the characters {lacking[:20]}, which no font has"] if lacking else []


def string(value: str) -> str:
    """Return `value` as a Typst string."""
    return json.dumps(re.sub(r"[\x00-\x1f]", " ", value), ensure_ascii=False)


def quoted(blocks: list[Node]) -> list[Node]:
    """Quote the words that pandoc would let Typst read as a list, a heading, a dash or a link."""
    blocks = deepcopy(blocks)
    for node in walk(blocks):
        if node["t"] == "Str" and re.search(r"^[-+=/]+$|^\d+\.$|-[-?]|\.\.\.|//", node["c"]):
            node.update(t="RawInline", c=["typst", f"#{string(node['c'])};"])
    return blocks
