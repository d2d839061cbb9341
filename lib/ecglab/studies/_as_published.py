"""Whether a run has the recordings and settings of the published report.

The decks' causes and verdicts were written about that one run, and appear in no other. In a clone
the shipped notebooks are the very ones that a user edits, so their code is pinned as the data is.
Running this module pins it anew; see docs/extending.md.
"""

import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ecglab.datasets.catalog import DIGESTS
from ecglab.report import store
from ecglab.report.plan import Request, declared_parameters, find_notebook, shipped_notebooks
from ecglab.report.runner import RESERVED
from ecglab.studies.catalog import data_sets, jobs

PINS = shipped_notebooks() / "published.json"
_NO_SETTINGS = {*RESERVED, "author"}
_NO_RESULTS = {"parameters", "illustration", "interactive"}  # tags of cells


def as_published(study: str, request: Request, own: Mapping[str, Any] | None = None) -> bool:
    """Return whether `request` repeats the published study; `own` are the deck's parameters."""
    source, needed = request.source, data_sets([study])
    if study == "summary" or request.recording or not source.folder:
        return False
    if not all(map(source.has, needed)):
        return False
    if request.chosen and request.patients() != source.patient_names():
        return False
    notebooks = list(dict.fromkeys(find_notebook(job.notebook) for job in jobs(study, request)))
    if any(request.parameters.keys() & _settings(notebook) for notebook in notebooks):
        return False
    defaults = _settings(notebooks[-1])
    if any(repr(own[name]) != repr(defaults[name]) for name in defaults if own and name in own):
        return False
    files = (file for name in needed for file in source.files(name))
    inputs = {file.relative_to(source.folder).as_posix(): store.digest(file) for file in files}
    return not edited(notebooks) and other_input(inputs, needed) is None


def other_input(inputs: Mapping[str, str], needed: list[str]) -> str | None:
    """Name a file of the data sets `needed` that is missing from `inputs`, changed or added."""
    rows = map(str.split, DIGESTS.read_text(encoding="ascii").splitlines())
    pinned = {name: digest for digest, name in rows}
    for name in sorted({*pinned, *inputs}):
        # Headers are not pinned, since their line ends differ between copies.
        checked = name.split("/")[0] in needed and not name.endswith(".hea")
        if checked and inputs.get(name) != pinned.get(name):
            return name
    return None


def edited(notebooks: Iterable[Path]) -> list[str]:
    """Return the names of the notebooks that no longer compute what the published ones did."""
    pins = store.read_json(PINS)
    return [path.name for path in notebooks if _fingerprint(path) not in pins.get(path.name, ())]


def pins_of(folders: list[Path]) -> dict[str, list[str]]:
    """Return the fingerprints of the published studies' notebooks in `folders`, by file name."""
    pins: dict[str, set[str]] = {}
    for path in (path for folder in folders for path in folder.glob("[1-5]*.ipynb")):
        pins.setdefault(path.name, set()).add(_fingerprint(path))
    return {name: sorted(pins[name]) for name in sorted(pins)}


def _settings(notebook: Path) -> dict[str, Any]:
    return {k: v for k, v in declared_parameters(notebook).items() if k not in _NO_SETTINGS}


def _fingerprint(notebook: Path) -> str:
    """Digest a notebook's settings and code. A deck only presents, so its code is free."""
    settings, code = _settings(notebook), []
    if not notebook.stem.endswith("_deck"):
        for cell in json.loads(notebook.read_bytes())["cells"]:
            tags = cell["metadata"].get("tags", ())
            if cell["cell_type"] == "code" and _NO_RESULTS.isdisjoint(tags) and cell["source"]:
                code.append("".join(cell["source"]))
    return store.fingerprint(settings, code)


if __name__ == "__main__":
    # Folders of released notebooks may be named, so that users' unedited copies count too.
    store.write_json(PINS, pins_of([shipped_notebooks(), *map(Path, sys.argv[1:])]))
