"""What a notebook's cells show, as Pandoc blocks and pictures: for slides and papers alike."""

import base64
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nbformat import NotebookNode

from ecglab.errors import InputError
from ecglab.report._svg import sized
from ecglab.report.slides.html import HTML, embedded, read_html
from ecglab.report.slides.pandoc import Node, convert, plain, walk

MARKDOWN = "gfm+tex_math_dollars-emoji-autolink_bare_uris-yaml_metadata_block-gfm_auto_identifiers"
_IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg", "image/gif": "gif"}
_DRAWABLE = "an SVG, PNG, JPEG or GIF file here"
_BREAK = "<!-- ecglab break -->"
# Jupyter sets these as maths even with no dollar signs around them.
_BARE_MATHS = re.compile(
    r"^\\begin\{((?:equation|align|gather|eqnarray)\*?)\}.*?\\end\{\1\}", re.M | re.S
)
_CODE_OR_MATHS = re.compile(
    r"(^```.*?^```|^~~~.*?^~~~|`+[^`\n]+`+|(?<!\\)\$\$.+?\$\$)", re.M | re.S
)
# A dollar before a digit does not close a formula: "$5 or $6" are prices.
_INLINE_MATHS = re.compile(r"(?<!\\)\$((?:\\.|[^$\\\n])+)\$(?!\d)")


class Content:
    """Reads cells, and keeps their pictures. Linked ones are looked for in `folder`."""

    _caption_mark = ""  # goes before the caption of an HTML table

    def __init__(self, notebook: NotebookNode, folder: Path) -> None:
        self.pictures: dict[str, bytes] = {}
        self.left_out: list[str] = []  # in words, all that cannot be shown
        self._folder = folder
        self.stamp: str | None = next(filter(None, marked(notebook, "stamp")), None)

    def _read(self, sources: list[str]) -> list[list[Node]]:
        """Return the blocks of each piece of Markdown, with one call of Pandoc."""
        text = f"\n\n{_BREAK}\n\n".join(sources)
        self._document = json.loads(convert(text, MARKDOWN, "json").text)
        groups: list[list[Node]] = [[]]
        for block in self._document["blocks"]:
            if block["t"] == "RawBlock" and block["c"][1].strip() == _BREAK:
                groups.append([])
            else:
                for each in read_html(block, self.left_out):
                    groups[-1] += self._lift_pictures(each)
        if len(groups) != len(sources):
            raise InputError("a Markdown cell leaves a code fence or a comment open")
        return groups

    def render(self, blocks: list[Node], to: str) -> list[str]:
        """Return each of `blocks` in the pandoc format `to`."""
        marker = {"t": "RawBlock", "c": [to, _BREAK]}
        document = self._document | {"blocks": [x for block in blocks for x in (block, marker)]}
        written, bad_formulas = convert(json.dumps(document), "json", to, "--wrap=none")
        if to == "typst":  # other formats only carry the words beside a picture of the formula
            self.left_out += [f"the formula {tex[:60]}, which stays TeX" for tex in bad_formulas]
        return [part.strip() for part in written.split(_BREAK)[:-1]]

    def _source(self, cell: NotebookNode, show_code: bool) -> str:
        if cell.metadata.get("transient", {}).get("remove_source"):  # by TagRemovePreprocessor
            return ""
        if cell.cell_type == "markdown":
            source = cell.source
            for name, bundle in cell.get("attachments", {}).items():
                source = source.replace(f"attachment:{name}", self._keep(bundle) or name)
            return _maths(source)
        if cell.cell_type == "raw" and cell.source.strip():
            self.left_out.append("a raw cell")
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
            self.left_out.append("a widget")
            return ""
        for kind in ("text/markdown", "text/latex"):
            if kind in data:
                return _maths(data[kind])
        if "text/html" in data:
            return self._html(data["text/html"])
        self.left_out += [f"an output of type {kind}" for kind in data if kind != "text/plain"]
        return _fenced(data.get("text/plain", ""))

    def _html(self, html: str) -> str:
        self.left_out += embedded(html)
        # A Styler names its table, and Pandoc would print that name after the caption.
        html = re.sub(r'(<table\b[^>]*?)\sid="[^"]*"', r"\1", html)
        html = re.sub(r"<caption\b[^>]*>", rf"\g<0>{self._caption_mark}", html)
        markdown = convert(html, HTML, "gfm-raw_html").text
        # Markdown has no table with merged cells, but its HTML is read further on.
        return html if "[TABLE]" in markdown else markdown

    def _keep(self, bundle: dict[str, str]) -> str | None:
        """Store the picture in a MIME bundle, if there is one, and return its name."""
        for kind, suffix in _IMAGES.items():
            if kind in bundle:
                raw = suffix == "svg" and "<" in bundle[kind]
                content = sized(bundle[kind]).encode() if raw else base64.b64decode(bundle[kind])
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
                link = node["c"][2][0]
                if picture := self._linked(link):
                    pictures.append({"t": "Picture", "c": picture})
                elif node.get("html"):
                    self.left_out.append(f"the picture {link[:80]}, which is not {_DRAWABLE}")
                else:
                    raise InputError(f"the picture {link[:80]} is not {_DRAWABLE}")
                node.update(t="Str", c="")
        empty = block["t"] in ("Para", "Plain", "Figure") and not plain(block).strip()
        return pictures if empty else [block, *pictures]

    def _linked(self, link: str) -> str | None:
        if link in self.pictures:
            return link
        if inline := re.fullmatch(r"data:(image/[\w+]+);base64,(.*)", link, re.S):
            with suppress(ValueError):
                return self._keep({inline[1]: unquote(inline[2])})
        if "://" in link or link.startswith("data:"):
            return None
        path = self._folder / unquote(link)
        suffix = path.suffix[1:].lower().replace("jpeg", "jpg")
        if suffix not in _IMAGES.values() or not path.is_file():
            return None
        return self._store(path.read_bytes(), suffix)


def marks(output: NotebookNode) -> dict[str, Any]:
    """Return what ecglab has noted on an output for the exporters."""
    return output.get("metadata", {}).get("ecglab", {})


def marked(notebook: NotebookNode, name: str) -> list[Any]:
    """Return the value of the mark `name` on every output that has it."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [marks(output)[name] for output in outputs if name in marks(output)]


def _fenced(code: str, language: str = "") -> str:
    code = re.sub(r"\x1b\[[0-9;]*m", "", code).rstrip()
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", code))])
    return f"{fence}{language}\n{code}\n{fence}" if code else ""


def _maths(markdown: str) -> str:
    """Spell Jupyter's formulas as Pandoc needs them: on one line, with no space inside the $."""
    parts = _CODE_OR_MATHS.split(markdown)
    for index, part in enumerate(parts):
        if index % 2 == 0:
            inline = _INLINE_MATHS.sub(lambda found: f"${found[1].strip() or ' '}$", part)
            parts[index] = _BARE_MATHS.sub(
                lambda found: f"$${' '.join(found[0].split())}$$", inline
            )
        elif part.startswith("$$"):
            parts[index] = " ".join(part.split())
    return "".join(parts)
