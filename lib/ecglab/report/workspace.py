"""The user's own copy of the notebooks."""

import shutil
from pathlib import Path

from ecglab.files import replacing
from ecglab.report.plan import shipped_notebooks

START = "00_start_here.ipynb"


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy the shipped notebooks that `folder` lacks into it, and return the new files."""
    copied = []
    for notebook in sorted(shipped_notebooks().glob("[!.]*.ipynb")):
        if not (copy := folder / notebook.name).exists():
            with replacing(copy) as draft:
                shutil.copyfile(notebook, draft)
            copied.append(copy)
    return copied
