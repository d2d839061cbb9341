"""The user's own copy of the notebooks, whole or as exercises."""

import re
import shutil
from pathlib import Path

import nbformat

from ecglab.files import replacing
from ecglab.report._solutions import without_solutions
from ecglab.report.plan import shipped_notebooks

START = "00_start_here.ipynb"
_SHOWS_SOLUTION = "shows-solution"  # the tag of a cell that the exercises leave out


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy the shipped notebooks that `folder` lacks into it, and return the new files."""
    copied = []
    for notebook in sorted(shipped_notebooks().glob("[!.]*.ipynb")):
        if not (copy := folder / notebook.name).exists():
            with replacing(copy) as draft:
                shutil.copyfile(notebook, draft)
            copied.append(copy)
    return copied


def _exercises() -> dict[str, str]:
    """Return the text of each notebook that has solutions, with those taken out, by file name."""
    editions = {}
    for path in sorted(shipped_notebooks().glob("[!.]*.ipynb")):
        if b"### BEGIN SOLUTION" not in path.read_bytes():
            continue
        notebook = nbformat.read(path, 4)
        cells = notebook.cells
        notebook.cells = [c for c in cells if _SHOWS_SOLUTION not in c.metadata.get("tags", ())]
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.source = without_solutions(cell.source)
            cell.outputs, cell.execution_count = [], None
            if "parameters" in cell.metadata.get("tags", ()):
                cell.source = re.sub(r"(?m)^own_code = False", "own_code = True", cell.source)
        editions[path.name] = nbformat.writes(notebook) + "\n"
    return editions
