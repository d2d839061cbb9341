"""Setting a notebook as a paper with Typst."""

import re
from itertools import takewhile
from pathlib import Path

from nbformat import NotebookNode

from ecglab.errors import InputError
from ecglab.report.paper._prose import apply_checks, filled, require_filled
from ecglab.report.slides._content import Content, marked, marks
from ecglab.report.slides._typst import ERRORS, compiler, missing_glyphs, quoted, string
from ecglab.report.slides.pandoc import Node, plain, walk

_THEME = Path(__file__).with_name("theme.typ")
_NAME = r"(?:fig|tbl|eq|sec):[\w-]*\w"
_UNNUMBERED = ("Abstract", "Declaration", "Acknowledgements", "References")
_MANY_COLUMNS, _MANY_ROWS = 7, 20
_BYLINE = 200  # characters; an opening of paragraphs this short is centred under the title


class Document(Content):
    """A notebook as an A4 paper. The arguments are those of `Deck`."""

    _caption_mark = ": "

    def __init__(
        self, notebook: NotebookNode, name: str, show_code: bool, folder: Path | None = None
    ) -> None:
        super().__init__(notebook, folder or Path.cwd())
        self._name = name
        try:
            blocks = self._blocks(notebook, show_code)
            self._idle_checks = apply_checks(blocks, marked(notebook, "check"))
            source = self._typst(blocks)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        sources = {"main.typ": source.encode(), "theme.typ": _THEME.read_bytes()}
        self._files = sources | self.pictures

    @property
    def warnings(self) -> list[str]:
        """One line for each kind of content that is left out, and each check of no sentence."""
        left_out = dict.fromkeys(self.left_out + missing_glyphs(self._files))
        lines = [f"the paper leaves out {what}" for what in left_out]
        lines += [f'no sentence has the checked words "{words}"' for words in self._idle_checks]
        return [f"{self._name}: {line}" for line in lines]

    def pdf(self) -> bytes:
        """Return the paper as PDF."""
        try:
            with compiler(self._files) as ready:
                return ready.compile(format="pdf")
        except ERRORS as error:
            raise InputError(f"{self._name}: cannot be typeset: {error}") from None

    def _blocks(self, notebook: NotebookNode, show_code: bool) -> list[Node]:
        values = {k: v for each in marked(notebook, "values") for k, v in each.items()}
        sources = []
        for cell in notebook.cells:
            tags = cell.metadata.get("tags", ())
            unmet = any(tag.startswith("if:") and not values.get(tag[3:]) for tag in tags)
            if "remove-cell" in tags or unmet:
                continue
            source = self._source(cell, show_code)
            sources.append(filled(source, values) if cell.cell_type == "markdown" else source)
            for output in cell.get("outputs", ()):
                if not marks(output).keys() & {"values", "check"}:
                    sources.append(self._output(output))
        blocks = [block for group in self._read(sources) for block in group]
        if not blocks:
            raise InputError("the notebook has nothing to show")
        if values:
            require_filled(blocks)
        return blocks

    def _typst(self, blocks: list[Node]) -> str:
        title = plain(blocks[0]) if _is_title(blocks) else ""
        blocks = _with_exhibits(_with_title(blocks) if title else blocks)
        blocks = quoted(_with_references(blocks))
        body = "\n\n".join(self.render(blocks, "typst"))
        stamp = string(self.stamp) if self.stamp else "none"
        opening = f"#show: paper.with(title: {string(title)}, stamp: {stamp})"
        return "\n".join(['#import "theme.typ": *', opening, body])


def _raw(code: str, kind: str = "RawBlock") -> Node:
    return {"t": kind, "c": ["typst", code]}


def _is_title(blocks: list[Node]) -> bool:
    """Return whether the first block is the only heading of the first level."""
    return [n for n, b in enumerate(blocks) if b["t"] == "Header" and b["c"][0] == 1] == [0]


def _with_title(blocks: list[Node]) -> list[Node]:
    """Set the title with the short paragraphs under it, and raise the other headings by a level."""
    title, *rest = blocks
    opening = list(takewhile(lambda block: block["t"] != "Header", rest))
    short = all(block["t"] == "Para" and len(plain(block)) < _BYLINE for block in opening)
    byline, rest = (opening, rest[len(opening) :]) if short else ([], rest)
    for block in rest:
        if block["t"] == "Header":
            block["c"][0] -= 1
    words = {"t": "Plain", "c": title["c"][2]}
    return [_raw("#front["), words, _raw("]["), *byline, _raw("]"), *rest]


def _with_exhibits(blocks: list[Node]) -> list[Node]:
    """Wrap each picture and table, with the paragraph after it if that starts with a colon."""
    done, waiting = [], blocks[::-1]
    while waiting:
        block = waiting.pop()
        if block["t"] not in ("Picture", "Table"):
            done.append(block)
        elif waiting and waiting[-1]["t"] == "Para" and plain(waiting[-1]).startswith(" : "):
            done += _exhibit(block, waiting.pop())
        else:
            done += _exhibit(block, None)
    return done


def _exhibit(block: Node, caption: Node | None) -> list[Node]:
    if block["t"] == "Picture":
        kind, block = "image", _raw(f"#picture({string(block['c'])})")
    else:
        _, (_, own_caption), columns, _, bodies, _ = block["c"]
        block["c"][:2] = ["", ["typst:no-figure"], []], [None, []]
        caption = next(iter(own_caption), caption)
        rows = sum(len(body[3]) for body in bodies)
        kind = f"table, wide: {len(columns) > _MANY_COLUMNS}, long: {rows > _MANY_ROWS}".lower()
    if caption is None:
        return [_raw(f"#exhibit({kind})["), block, _raw("]")]
    words = caption["c"]
    label = _label(words.pop()) if _label(words[-1]) else ""
    words = words[2:] if words[0].get("c") == ":" else words
    inline = [_raw("][", "RawInline"), *words, _raw(f"]{label}", "RawInline")]
    return [_raw(f"#exhibit({kind})["), block, {"t": "Plain", "c": inline}]


def _label(node: Node) -> str:
    """Return the Typst label that a word such as {#fig:leads} stands for, else nothing."""
    found = node["t"] == "Str" and re.fullmatch(rf"\{{#({_NAME})\}}", node["c"])
    return f"<{found[1]}>" if found else ""


def _with_references(blocks: list[Node]) -> list[Node]:
    """Turn the labels of sections and equations, and each @fig:name, into Typst's own."""
    for header in (block for block in blocks if block["t"] == "Header" and block["c"][2]):
        _, attributes, words = header["c"]
        attributes[0] = _label(words.pop())[1:-1] if _label(words[-1]) else ""
        if plain(words) in _UNNUMBERED:
            attributes[1].append("unnumbered")
    for node in list(walk(blocks)):
        if label := _label(node):
            node.update(t="RawInline", c=["typst", label])
        elif node["t"] == "Str" and len(parts := re.split(f"@({_NAME})", node["c"])) > 1:
            code = (f"#ref(<{p}>);" if n % 2 else f"#{string(p)};" for n, p in enumerate(parts))
            node.update(t="RawInline", c=["typst", "".join(code)])
    return blocks
