"""HTML inside Markdown: what a slide can show of it, and the names of what it cannot."""

import json
import re

from ecglab.report.slides.pandoc import Node, convert, walk

HTML = "html-native_divs-native_spans+tex_math_dollars"
_EMBEDDED = re.compile(r"<(video|audio|iframe|object|embed|canvas|script|input)\b", re.I)


def embedded(html: str) -> list[str]:
    """Return the name of each element of `html` that only a browser can show."""
    return [f"an HTML <{tag.lower()}>" for tag in _EMBEDDED.findall(html)]


def read_html(block: Node, left_out: list[str]) -> list[Node]:
    """Return a block with its raw HTML read, and add what that loses to `left_out`."""
    if block["t"] == "RawBlock":
        left_out += embedded(block["c"][1])
        return _blocks(block["c"][1])
    for node in list(walk(block)):
        if node["t"] == "RawBlock":
            node.update(t="Div", c=[["", [], []], read_html(node, left_out)])
        elif node["t"] == "RawInline":
            node.update(_inline(node["c"][1], left_out))
    return [block]


def _blocks(html: str) -> list[Node]:
    blocks = json.loads(convert(html, HTML, "json").text)["blocks"]
    for node in walk(blocks):
        if node["t"] == "Image":
            node["html"] = True
    return blocks


def _inline(html: str, left_out: list[str]) -> Node:
    """Return what stands for one tag in running text. Pandoc hands each over on its own."""
    opening = re.match(r"<(\w+)", html)
    tag = opening[1].lower() if opening else None
    if tag == "br":
        return {"t": "LineBreak", "c": []}
    if tag == "img":
        for node in walk(_blocks(html)):
            if node["t"] == "Image":
                return node
    if tag:
        left_out += embedded(html) or [f"the HTML tag <{tag}>, though not the text inside it"]
    return {"t": "Str", "c": ""}
