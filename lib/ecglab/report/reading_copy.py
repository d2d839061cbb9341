"""The copy of an executed notebook that a report publishes, to be read with nothing installed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ecglab.report._solutions import without_markers

BOOKKEEPING = "ecglab-bookkeeping"  # the tag of a cell that only the runner needs
_ABOUT = ("kernelspec", "language_info")
_FOLDERS = ("data", "out", "results")


def write_reading_copy(executed: NotebookNode, parameters: Mapping[str, Any], path: Path) -> None:
    """Write a notebook with its outputs, but without the folders and the clock of this run."""
    given = [f"{name} = {value!r}" for name, value in parameters.items() if name not in _FOLDERS]
    about = {name: executed.metadata[name] for name in _ABOUT if name in executed.metadata}
    copy = nbformat.v4.new_notebook(metadata=about)
    for number, original in enumerate(executed.cells):
        tags = original.metadata.get("tags", [])
        cell = nbformat.from_dict(original | {"id": str(number)})
        cell.metadata = {"tags": tags} if tags else {}
        if BOOKKEEPING in tags or ("injected-parameters" in tags and not given):
            continue
        if "injected-parameters" in tags:
            cell.source = "\n".join(["# The values of this run", *given])
        if cell.cell_type == "code":
            cell.source = without_markers(cell.source)
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        copy.cells.append(cell)
    path.parent.mkdir()
    path.write_text(nbformat.writes(copy) + "\n", encoding="utf-8", newline="\n")
