"""A notebook's cells as slides of pandoc blocks, by the usual slide metadata."""

from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode

from ecglab.errors import InputError
from ecglab.report.slides._content import MARKDOWN, Content, marks
from ecglab.report.slides.pandoc import Node, convert

_NEXT = "ecglabnextslide"  # parts the notes, as plain text drops a comment


@dataclass
class Slide:
    """One slide. A picture is a block of its own, ``{"t": "Picture", "c": file name}``."""

    title: list[Node] = field(default_factory=list)
    blocks: list[Node] = field(default_factory=list)
    notes: str = ""
    cover: bool = False


class Outline(Content):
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
        super().__init__(notebook, folder)
        sources: list[list[str]] = [[]]
        notes = [""]
        for cell in notebook.cells:
            kind = cell.metadata.get("slideshow", {}).get("slide_type")
            if kind in ("slide", "subslide"):
                sources.append([])
                notes.append("")
            if kind == "notes":
                notes[-1] += cell.source + "\n\n"
            elif kind != "skip":
                sources[-1].append(self._source(cell, show_code))
                for output in cell.get("outputs", ()):
                    # An output can open a slide too, so that a loop can make several.
                    if marks(output).get("new_slide") and any(sources[-1]):
                        sources.append([])
                        notes.append("")
                    if marks(output).get("notes"):
                        notes[-1] += output.data["text/plain"] + "\n\n"
                    else:
                        sources[-1].append(self._output(output))
        groups = self._read(["\n\n".join(parts) for parts in sources])
        spoken = _plain_text(notes)
        self.slides = [_slide(*pair) for pair in zip(groups, spoken, strict=True) if pair[0]]
        if not self.slides:
            raise InputError("the notebook has nothing to show on a slide")


def _plain_text(notes: list[str]) -> list[str]:
    written = convert(f"\n\n{_NEXT}\n\n".join(notes), MARKDOWN, "plain", "--wrap=none").text
    parts = [part.strip() for part in written.split(_NEXT)]
    return parts if len(parts) == len(notes) else notes  # a note may leave a comment open


def _slide(blocks: list[Node], notes: str) -> Slide:
    if blocks[0]["t"] != "Header":
        return Slide([], blocks, notes)
    level, _, title = blocks[0]["c"]
    cover = level == 1 and len(blocks) <= 5 and all(block["t"] == "Para" for block in blocks[1:])
    return Slide(title, blocks[1:], notes, cover)
