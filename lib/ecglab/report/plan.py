"""The plan: which notebooks run, with which parameters, after which others."""

import ast
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecglab._arguments import as_list
from ecglab.datasets.patients import patient_files
from ecglab.datasets.source import Source, project_folder
from ecglab.errors import InputError
from ecglab.io import read, recording_files

PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Job:
    """One run of one notebook.

    Attributes
    ----------
    name : str
        Unique within its study. Studies that plan the same name and notebook share the job.
    notebook : str
        The file name in the notebook folder; the suffix may be left out.
    parameters : mapping
        Values for the notebook's `parameters` cell.
    needs : sequence of str
        The names of the jobs whose results this one gathers.
    files : sequence of Path
        The data files that it reads: it runs again when one changes.
    seconds : float
        Its rough cost, so that long chains of jobs start first.
    patient : str, optional
        Whose job it is. If it fails, the study goes on without that patient.
    """

    name: str
    notebook: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    needs: Sequence[str] = ()
    files: Sequence[Path] = ()
    seconds: float = 5.0
    patient: str | None = None
    _slides: str | None = None  # the name of a deck of its own, which is published with the study's
    _as_published: bool = False  # whether a deck has the published report's recordings and settings


@dataclass(frozen=True)
class Request:
    """What the user asked for: the data, a choice of patients or one recording, and parameters."""

    source: Source
    recording: Path | None = None
    chosen: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def patients(self) -> list[str]:
        """Return the names of the patients to run; a recording stands for one patient."""
        if self.recording:
            return [self.recording.stem]
        chosen = [self.source.check_patient(name) for name in as_list(self.chosen)]
        return [name for name in self.source.patient_names() if name in chosen or not chosen]

    def check(self) -> None:
        """Refuse an unknown patient or an unreadable recording, before any notebook starts."""
        if self.recording:
            read(self.recording, self.parameters.get("fs"), default_fs=1.0, leads=[None])
        elif self.chosen:
            self.patients()

    def recording_files(self) -> tuple[Path, ...]:
        """Return the files of the user's recording, if there is one."""
        if self.recording is None:
            return ()
        return tuple(
            (patient_files if self.recording.is_dir() else recording_files)(self.recording)
        )

    def patient_jobs(
        self, notebook: str, needs: Sequence[str] = (), seconds: float = 5.0
    ) -> list[Job]:
        """Return one job of `notebook` for each patient."""
        return [
            Job(
                f"{notebook.removesuffix('.ipynb')}-{name}",
                notebook,
                {"patient": name},
                tuple(needs),
                () if self.recording else self.source.patient_files(name),
                seconds,
                name,
            )
            for name in self.patients()
        ]


def shipped_notebooks() -> Path:
    """Return the folder of the notebooks that came with the package."""
    installed = PACKAGE / "notebooks"
    return installed if installed.is_dir() else PACKAGE.parents[1] / "notebooks"


def find_notebook(name: str) -> Path:
    """Return a notebook: the user's copy in `notebooks/` if there is one, else the shipped one."""
    name = name.removesuffix(".ipynb") + ".ipynb"
    own = project_folder() / "notebooks" / name
    return own if own.is_file() else shipped_notebooks() / name


def declared_parameters(notebook: Path) -> dict[str, Any]:
    """Return the names and defaults in a notebook's `parameters` cell."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
        return assignments("\n".join("".join(cell["source"]) for cell in tagged))
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise InputError(f"{notebook}: not a readable notebook: {error}") from None


def assignments(code: str) -> dict[str, Any]:
    """Return the names that `code` sets, with their values as `parse_value` reads them."""
    return {
        ast.unparse(node.targets[0]): parse_value(ast.unparse(node.value))
        for node in ast.parse(code).body
        if isinstance(node, ast.Assign)
    }


def parse_value(word: str) -> Any:
    """Return the number, list, None or truth value that `word` spells, else `word` itself.

    Examples
    --------
    >>> [parse_value(word) for word in ("1e-3", "3,5", "true", "aVR")]
    [0.001, [3, 5], True, 'aVR']
    """
    try:
        spelt = word.capitalize() if word.lower() in ("true", "false", "none") else word
        return json.loads(json.dumps(ast.literal_eval(spelt), allow_nan=False))
    except (ValueError, SyntaxError, TypeError):
        return word
