"""Running one notebook under papermill."""

import logging
import shutil
import sys
import time
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm

from ecglab import errors
from ecglab.datasets.source import project_folder
from ecglab.report import store
from ecglab.report._own_modules import opening_code
from ecglab.report.kernels import Kernel, StartError
from ecglab.report.markup import brief, text
from ecglab.report.reading_copy import BOOKKEEPING, write_reading_copy
from ecglab.words import COMPILING

_MOST_LISTED = 8
_EXPORTERS = ("report/slides/", "report/paper/")


@dataclass(frozen=True)
class Order:
    """All that a worker needs to run one job."""

    notebook: Path
    parameters: dict[str, Any]
    folder: Path
    key: str
    library: dict[str, str]
    deck: str | None
    left_out: dict[str, str]
    illustrated: bool = True
    _project: Path = field(default_factory=project_folder)
    _as_published: bool = False


class _CompilerNotice:
    """Stands for the cells' standard error, and passes on only the first word of compiling."""

    given = False

    def write(self, words: str) -> None:
        if COMPILING in words and not self.given:
            self.given = True
            tqdm.write(COMPILING, file=sys.stderr)

    def flush(self) -> None:
        pass


_NOTICE = _CompilerNotice()


def execute(order: Order) -> str | None:
    """Run a job into its folder, and return None, or in one line why it failed."""
    folder = order.folder
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}")
    executed, failed = draft / order.notebook.name, folder.with_name(f"{folder.name}.failed.ipynb")
    try:
        draft.mkdir(parents=True)
        failed.unlink(missing_ok=True)
        if order._as_published:
            (draft / store._AS_PUBLISHED).touch()
        started = time.time()
        notebook = _run(order, draft, executed)
        loaded = store.read_json(draft / store.LIBRARY)
        own, warnings = store._own_digests(draft, started), []
        if order.deck:
            warnings = _export(notebook, draft, order.deck, order.notebook.parent)
            loaded += [name for name in order.library if name.startswith(_EXPORTERS)]
        elif order.illustrated:
            write_reading_copy(notebook, order.parameters, draft / "notebooks" / executed.name)
        outputs = [path for path in draft.rglob("*") if path.is_file() and path != executed]
        record = {
            "key": order.key,
            "seconds": round(time.time() - started, 1),
            "library": {name: order.library.get(name) for name in loaded},
            "own": own,
            "outputs": {p.relative_to(draft).as_posix(): store.digest(p) for p in sorted(outputs)},
            "warnings": warnings,
        }
        store.write_json(draft / store.RECORD, record)
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    except Exception as error:  # whatever one notebook does, the others must finish
        if executed.exists():
            executed.replace(failed)
        return _cause(error)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return None


def _run(order: Order, draft: Path, executed: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(order.notebook, as_version=4)
    unwanted = {"interactive"} if order.illustrated else {"interactive", "illustration"}
    notebook.cells = [c for c in notebook.cells if unwanted.isdisjoint(c.metadata.get("tags", ()))]
    if order.left_out:
        notebook.cells.append(_left_out_slide(order.left_out))
    closing = f"from ecglab.report.store import note_library\n\nnote_library({str(draft)!r})"
    skipped = {"slideshow": {"slide_type": "skip"}, "tags": [BOOKKEEPING]}
    opening = opening_code([order.notebook.parent, order._project])
    notebook.cells.insert(0, nbformat.v4.new_code_cell(opening, metadata=skipped))
    notebook.cells.append(nbformat.v4.new_code_cell(closing, metadata=skipped))
    # Failures come back as exceptions; papermill's log would only repeat them.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    return papermill.execute_notebook(
        notebook,
        str(executed).replace("{", "{{").replace("}", "}}"),  # papermill formats the path
        order.parameters | {"out": str(draft)},
        kernel_name="python3",
        language="python",
        kernel_manager_class=Kernel,
        progress_bar=False,
        stderr_file=_NOTICE,
        request_save_on_cell_execute=False,
        start_timeout=300,
        shutdown_kernel="immediate",
    )


def _left_out_slide(causes: dict[str, str]) -> nbformat.NotebookNode:
    lines = [f"- **{text(brief(name))}**: {text(cause[-160:])}" for name, cause in causes.items()]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"- {len(lines) - _MOST_LISTED} more, listed in the manifest"]
    title = f"## This report leaves out {len(causes)} of the recordings, which could not be used"
    source = "\n".join([title, "", *lines])
    return nbformat.v4.new_markdown_cell(source, metadata={"slideshow": {"slide_type": "slide"}})


def _export(notebook: nbformat.NotebookNode, draft: Path, name: str, folder: Path) -> list[str]:
    from ecglab.report.slides.deck import Deck

    if store.read_json(draft / store.NOTES).get("paper"):
        from ecglab.report.paper._document import Document

        paper = Document(notebook, name, show_code=False, folder=folder)
        (draft / f"{name}.pdf").write_bytes(paper.pdf())
        return paper.warnings
    deck, stem = Deck(notebook, name, show_code=False, folder=folder), draft / "slides" / name
    stem.parent.mkdir()
    stem.with_suffix(".pdf").write_bytes(deck.pdf())
    stem.with_suffix(".pptx").write_bytes(deck.pptx())
    return deck.warnings


def _cause(error: Exception) -> str:
    if isinstance(error, DeadKernelError):
        return "its kernel died, perhaps for lack of memory"
    name, message = type(error).__name__, str(error)
    if isinstance(error, papermill.PapermillExecutionError):
        name, message = error.ename, error.evalue
    line = " ".join(message.split())
    return line if hasattr(errors, name) or isinstance(error, StartError) else f"{name}: {line}"
