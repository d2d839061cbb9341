"""Setting a notebook's slides with Typst."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from ecglab.errors import InputError
from ecglab.report.slides._typst import ERRORS, compiler, missing_glyphs, quoted, string
from ecglab.report.slides.outline import Outline
from ecglab.report.slides.pandoc import Node, plain, walk

_THEME = Path(__file__).with_name("theme.typ")


class Deck:
    """The slides of a notebook, as PDF or PowerPoint. It needs no TeX, browser or network.

    Parameters
    ----------
    notebook : NotebookNode
        Cells of slide type "slide" or "subslide" start a slide, and its first heading is its
        title. "skip" cells are left out, and "notes" cells become PowerPoint's notes.
    name : str
        What errors call the notebook.
    show_code : bool
        Whether the source of code cells is shown.
    folder : Path, optional
        Where linked pictures are looked for.
    """

    def __init__(
        self, notebook: NotebookNode, name: str, show_code: bool, folder: Path | None = None
    ) -> None:
        self._name = name
        try:
            self._outline = outline = Outline(notebook, show_code, folder or Path.cwd())
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        first = outline.slides[0]
        self._title = plain(first.title) if first.cover else ""
        sources = {"main.typ": self._source().encode(), "theme.typ": _THEME.read_bytes()}
        self._files = sources | outline.pictures

    @property
    def warnings(self) -> list[str]:
        """One line for each kind of content that the notebook has and the slides leave out."""
        left_out = dict.fromkeys(self._outline.left_out + missing_glyphs(self._files))
        return [f"{self._name}: the slides leave out {what}" for what in left_out]

    def pdf(self) -> bytes:
        """Return the deck as PDF. Content that overflows is an error that names the slide."""
        with self._compiler() as compiler:
            return compiler.compile(format="pdf")

    def pptx(self) -> bytes:
        """Return the deck for PowerPoint, laid out as the PDF is."""
        from ecglab.report.slides.powerpoint import PPI, write_pptx

        with self._compiler() as compiler:
            pages = compiler.compile(format="png", ppi=PPI)
            layouts = json.loads(compiler.query("<layout>", field="value"))
        pages = pages if isinstance(pages, list) else [pages]
        return write_pptx(self._outline, self._title, layouts, pages)

    @contextmanager
    def _compiler(self) -> Iterator[Any]:
        try:
            with compiler(self._files) as ready:
                yield ready
        except ERRORS as error:
            found = re.search(r"overflow:(\d+):([a-z ]+)", str(error))
            if not found:
                raise InputError(f"{self._name}: cannot be typeset: {error}") from None
            title = plain(self._outline.slides[int(found[1]) - 1].title) or "untitled"
            problem = f'slide {found[1]} ("{title}") overflows: {found[2]}'
            raise InputError(f"{self._name}: {problem}") from None

    def _source(self) -> str:
        outline = self._outline
        blocks: list[Node] = []
        for slide in outline.slides:
            blocks.append({"t": "Plain", "c": slide.title})
            for block in slide.blocks:
                if block["t"] != "Picture":
                    blocks += [block, *({"t": "Plain", "c": [each]} for each in _formulas(block))]
        written = (f"[{each}\n]" for each in outline.render(quoted(blocks), "typst"))
        stamp = string(outline.stamp) if outline.stamp else "none"
        lines = [
            '#import "theme.typ": deck, slide',
            "#let horizontalrule = line(length: 100%)",
            "#let divider() = horizontalrule",
            f"#show: deck.with(title: {string(self._title)}, stamp: {stamp})",
        ]
        for number, slide in enumerate(outline.slides, 1):
            title, parts = next(written), ""
            for block in slide.blocks:
                if block["t"] == "Picture":
                    parts += f"(picture: {string(block['c'])}),"
                    continue
                words = "".join(f"{string(word)}," for word in _longest_words(block))
                body, formulas = (
                    next(written),
                    "".join(f"{next(written)}," for _ in _formulas(block)),
                )
                parts += f"(body: {body}, words: ({words}), formulas: ({formulas})),"
            lines.append(f"#slide({number}, {title}, ({parts}), cover: {str(slide.cover).lower()})")
        return "\n".join(lines)


def _formulas(block: Node) -> list[Node]:
    maths = (node for node in walk(block) if node["t"] == "Math")
    return [node for node in maths if node["c"][0]["t"] == "DisplayMath"]


def _longest_words(block: Node) -> list[str]:
    """Return the longest word of a block, or of each column of a table: they cannot wrap."""
    columns: list[Any] = [block]
    if block["t"] == "Table":
        _, _, _, head, bodies, _ = block["c"]
        rows = [*head[1], *(row for body in bodies for row in body[3])]
        columns = list(map(list, zip(*(cells for _, cells in rows), strict=False)))
    longest = []
    for column in columns:
        texts = [plain(node) for node in walk(column) if node["t"] in ("Str", "Code", "CodeBlock")]
        longest.append(max(re.split(r"\s|(?<=[a-z][-/])", " ".join(texts)), key=len))
    return longest
