"""A notebook's cells as slides of pandoc blocks, by the usual slide metadata."""

import base64
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pypandoc
from nbformat import NotebookNode

from ecglab.errors import InputError

Node = dict[str, Any]  # an element of pandoc's JSON document tree

_MARKDOWN = "gfm+tex_math_dollars-emoji-autolink_bare_uris-yaml_metadata_block-gfm_auto_identifiers"
_IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg", "image/gif": "gif"}
_BREAK = "<!-- ecglab break -->"
# Jupyter sets these as maths even with no dollar signs around them.
_BARE_MATHS = re.compile(
    r"^\\begin\{((?:equation|align|gather|eqnarray)\*?)\}.*?\\end\{\1\}", re.M | re.S
)


@dataclass
class Slide:
    """One slide. A picture is a block of its own, ``{"t": "Picture", "c": file name}``."""

    title: list[Node] = field(default_factory=list)
    blocks: list[Node] = field(default_factory=list)
    notes: str = ""
    cover: bool = False


class Outline:
    """The slides of a notebook, and the pictures on them.

    Parameters
    ----------
    notebook : NotebookNode
    show_code : bool
        Whether the source of code cells is shown above their outputs.
    folder : Path
        Where pictures that Markdown cells link to are looked for.
    """

    def __init__(self, notebook: NotebookNode, show_code: bool, folder: Path) -> None:
        self.pictures: dict[str, bytes] = {}
        self._folder = folder
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        stamps = (_marks(output).get("stamp") for output in outputs)
        self.stamp: str | None = next(filter(None, stamps), None)
        sources: list[list[str]] = [[]]
        notes = [""]
        for cell in notebook.cells:
            kind = cell.metadata.get("slideshow", {}).get("slide_type")
            if kind in ("slide", "subslide"):
                sources.append([])
                notes.append("")
            if kind == "notes":
                notes[-1] += cell.source + "\n"
            elif kind != "skip":
                sources[-1].append(self._source(cell, show_code))
                for output in cell.get("outputs", ()):
                    # An output can open a slide too, so that a loop can make several.
                    if _marks(output).get("new_slide") and any(sources[-1]):
                        sources.append([])
                        notes.append("")
                    sources[-1].append(self._output(output))
        text = f"\n\n{_BREAK}\n\n".join("\n\n".join(parts) for parts in sources)
        self._document = json.loads(_pandoc(text, _MARKDOWN, "json"))
        groups: list[list[Node]] = [[]]
        for block in self._document["blocks"]:
            if block["t"] == "RawBlock" and block["c"][1].strip() == _BREAK:
                groups.append([])
            else:
                groups[-1] += self._lift_pictures(block)
        if len(groups) != len(notes):
            raise InputError("a Markdown cell leaves a code fence or a comment open")
        self.slides = [_slide(*pair) for pair in zip(groups, notes, strict=True) if pair[0]]
        if not self.slides:
            raise InputError("the notebook has nothing to show on a slide")

    def render(self, blocks: list[Node], to: str) -> list[str]:
        """Return each of `blocks` in the pandoc format `to`."""
        marker = {"t": "RawBlock", "c": [to, _BREAK]}
        document = self._document | {"blocks": [x for block in blocks for x in (block, marker)]}
        written = _pandoc(json.dumps(document), "json", to, "--wrap=none")
        return [part.strip() for part in written.split(_BREAK)[:-1]]

    def _source(self, cell: NotebookNode, show_code: bool) -> str:
        if cell.cell_type == "markdown":
            source = cell.source
            for name, bundle in cell.get("attachments", {}).items():
                source = source.replace(f"attachment:{name}", self._keep(bundle) or name)
            return _display_maths(source)
        return _fenced(cell.source, "python") if cell.cell_type == "code" and show_code else ""

    def _output(self, output: NotebookNode) -> str:
        if output.output_type == "stream":
            return _fenced(output.text) if output.name == "stdout" else ""
        if output.output_type == "error":
            return _fenced(f"{output.ename}: {output.evalue}")
        data = output.data
        if picture := self._keep(data):
            return f"![]({picture})"
        if "application/vnd.jupyter.widget-view+json" in data:
            return ""
        for kind in ("text/markdown", "text/latex"):
            if kind in data:
                return _display_maths(data[kind])
        if "text/html" in data:
            return _pandoc(data["text/html"], "html-native_divs-native_spans", "gfm-raw_html")
        return _fenced(data.get("text/plain", ""))

    def _keep(self, bundle: dict[str, str]) -> str | None:
        """Store the picture in a MIME bundle, if there is one, and return its name."""
        for kind, suffix in _IMAGES.items():
            if kind in bundle:
                raw = suffix == "svg" and "<" in bundle[kind]
                content = bundle[kind].encode() if raw else base64.b64decode(bundle[kind])
                return self._store(content, suffix)
        return None

    def _store(self, content: bytes, suffix: str) -> str:
        name = f"ecglab-picture-{len(self.pictures)}.{suffix}"
        self.pictures[name] = content
        return name

    def _lift_pictures(self, block: Node) -> list[Node]:
        """Return a block without its pictures, then the pictures as blocks of their own."""
        pictures = []
        for node in walk(block):
            if node["t"] == "Image":
                pictures.append({"t": "Picture", "c": self._linked(node["c"][2][0])})
                node.update(t="Str", c="")
        empty = block["t"] == "RawBlock" or (block["t"] == "Para" and not plain(block).strip())
        return pictures if empty else [block, *pictures]

    def _linked(self, link: str) -> str:
        if link in self.pictures:
            return link
        path = self._folder / unquote(link)
        suffix = path.suffix[1:].lower().replace("jpeg", "jpg")
        if "://" in link or suffix not in _IMAGES.values() or not path.is_file():
            raise InputError(f"the picture {link[:80]} is not an SVG, PNG, JPEG or GIF file here")
        return self._store(path.read_bytes(), suffix)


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


def _marks(output: NotebookNode) -> dict[str, Any]:
    return output.get("metadata", {}).get("ecglab", {})


def _slide(blocks: list[Node], notes: str) -> Slide:
    if blocks[0]["t"] != "Header":
        return Slide([], blocks, notes)
    level, _, title = blocks[0]["c"]
    cover = level == 1 and len(blocks) <= 5 and all(block["t"] == "Para" for block in blocks[1:])
    return Slide(title, blocks[1:], notes, cover)


def _pandoc(source: str, reader: str, writer: str, *flags: str) -> str:
    # Left to itself, pypandoc takes the newest Pandoc on the machine, whose output may differ.
    for bundled in Path(pypandoc.__file__).with_name("files").glob("pandoc*"):
        if bundled.name in ("pandoc", "pandoc.exe"):
            os.environ.setdefault("PYPANDOC_PANDOC", str(bundled))
    flags = (*flags, "--quiet")
    return pypandoc.convert_text(source, writer, reader, flags, verify_format=False)


def _fenced(code: str, language: str = "") -> str:
    code = re.sub(r"\x1b\[[0-9;]*m", "", code).rstrip()
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", code))])
    return f"{fence}{language}\n{code}\n{fence}" if code else ""


def _display_maths(markdown: str) -> str:
    """Put each displayed formula on one line, where none of it can pass for a list or a rule."""
    parts = re.split(r"(^```.*?^```|(?<!\\)\$\$.+?\$\$)", markdown, flags=re.M | re.S)
    for index, part in enumerate(parts):
        if index % 2 == 0:
            parts[index] = _BARE_MATHS.sub(lambda found: f"$${' '.join(found[0].split())}$$", part)
        elif part.startswith("$$"):
            parts[index] = " ".join(part.split())
    return "".join(parts)
