"""Where the report's recordings come from: a data folder, a download, or the simulator."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ecglab._paths import as_path
from ecglab.datasets.catalog import DATA_SETS
from ecglab.datasets.patients import find_patients, patient_files
from ecglab.errors import InputError, MissingDataError, _no_such
from ecglab.files import StrPath
from ecglab.words import first_few

SIMULATED = "simulated"  # in place of a folder, asks for simulated recordings
SIMULATED_PATIENTS = 8
_OR_SIMULATE = ', or set data="simulated" (on the command line, --data simulated)'
_RECORDINGS = (".hea", ".csv", ".edf", ".mat")  # WFDB samples are of no use without their header


@dataclass(frozen=True)
class Source:
    """A data folder, or with `folder` None, the simulator.

    The folder is laid out as `ecglab fetch` lays it out, or simply holds recordings, which then
    stand for the patients.
    """

    folder: Path | None

    @property
    def simulated(self) -> bool:
        """Whether there are no files, and each study simulates its recordings."""
        return self.folder is None

    def has(self, name: str) -> bool:
        """Return whether the files of the data set `name` are there."""
        if name == "patients":
            return bool(self._patients)
        return any(path.suffix in _RECORDINGS for path in self._listing(name))

    def how_to_get(self, names: Iterable[str]) -> str:
        """Return the advice for data sets that are missing."""
        command = f"ecglab fetch {' '.join(names)}"
        if self.holds_own_recordings:  # a data set among them would hide them
            return f"'{command}' gets them, for a run without this folder"
        if self.folder and self.folder.resolve() != (project_folder() / "data").resolve():
            command += f' --data "{self.folder}"'
        return f"'{command}' gets them"

    @property
    def holds_own_recordings(self) -> bool:
        """Whether the folder simply holds recordings, and none of the public data sets."""
        return bool(self.folder and self._patients and not (self.folder / "patients").is_dir())

    def records(self, name: str) -> list[Path]:
        """Return the WFDB records of a data set, without suffix and sorted by name."""
        return [path.with_suffix("") for path in self.files(name) if path.suffix == ".hea"]

    def files(self, name: str) -> tuple[Path, ...]:
        """Return every file of a data set."""
        if name == "patients":
            return tuple(path for each in self.patient_names() for path in self.patient_files(each))
        if not self.has(name):
            raise self._missing(name)
        return tuple(self._listing(name))

    def patient_names(self) -> list[str]:
        """Return the names of the patients, in natural order."""
        if self.simulated:
            return [str(number + 1) for number in range(SIMULATED_PATIENTS)]
        if not self._patients:
            raise self._missing("patients")
        return list(self._patients)

    def check_patient(self, name: object) -> str:
        """Return `name` as text, or say which patients there are."""
        names = self.patient_names()
        if str(name) not in names:
            shown = first_few(names)
            raise InputError(f"{self.folder or SIMULATED}: no patient {name}; there are {shown}")
        return str(name)

    def patient_path(self, name: object) -> Path:
        """Return the folder or file that holds one patient."""
        return self._patients[self.check_patient(name)]

    def patient_files(self, name: object) -> tuple[Path, ...]:
        """Return the files of one patient; none if simulated."""
        return () if self.simulated else tuple(patient_files(self.patient_path(name)))

    @cached_property
    def _patients(self) -> dict[str, Path]:
        if self.folder is None or not self.folder.is_dir():
            return {}
        if (self.folder / "patients").is_dir():
            return find_patients(self.folder / "patients")
        if any((self.folder / name).is_dir() for name in DATA_SETS):
            return {}
        return find_patients(self.folder)

    def _listing(self, name: str) -> list[Path]:
        """List a data set's folder, without hidden files such as macOS's `._100.hea`."""
        found = (self.folder / name).glob("[!.]*") if self.folder else ()
        return sorted(path for path in found if path.is_file())

    def _missing(self, name: str) -> MissingDataError:
        advice = self.how_to_get([name]) + ("" if self.simulated else _OR_SIMULATE)
        return MissingDataError(f"{self.folder or SIMULATED}: no {name} recordings; {advice}")


def project_folder() -> Path:
    """Return the folder that holds `data/`, `notebooks/` and `reports/`.

    It is ECGLAB_PROJECT, or else the current folder, or from within `notebooks/`, its parent.
    """
    here = Path(os.environ.get("ECGLAB_PROJECT") or Path.cwd())
    return here.parent if here.name == "notebooks" else here


def is_offline() -> bool:
    """Return whether ECGLAB_OFFLINE forbids downloads."""
    return os.environ.get("ECGLAB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def open_source(
    data: StrPath | None = None, need: Iterable[str] = (), offline: bool = False
) -> Source:
    """Find the recordings: in `data` or ECGLAB_DATA, else in `data/`, else by download.

    Parameters
    ----------
    data : path or "simulated", optional
        A folder named here or in ECGLAB_DATA is used as it is; a wrong one is an error.
    need : iterable of str
        The data sets to download into `data/` if they are missing there.
    offline : bool
        Download nothing, as with ECGLAB_OFFLINE=1.

    Returns
    -------
    Source
        What is at hand, if a download fails. The simulator if something is needed, `data/` is
        empty and nothing can be downloaded.
    """
    data = os.environ.get("ECGLAB_DATA") or None if data is None else data
    if data == SIMULATED:
        return Source(None)
    need = list(need)
    if data is not None:
        source = Source(as_path(data).resolve())
        if not (str(data) and as_path(data).is_dir()):
            raise InputError(f"{data}: {_no_such('data folder', as_path(data))}")
        if need and not any(map(source.has, DATA_SETS)):
            advice = source.how_to_get(need) + _OR_SIMULATE
            raise MissingDataError(f"{data}: the data folder holds no recordings; {advice}")
        return source
    folder = project_folder() / "data"
    missing = [name for name in need if not Source(folder).has(name)]
    if missing and not (offline or is_offline()):
        from ecglab.datasets.download import UnreachableError, fetch

        try:
            fetch(folder, missing)
        except (InputError, OSError) as error:
            how = "offline" if isinstance(error, UnreachableError) else "with the data at hand"
            print(f"Going on {how}. {error}", file=sys.stderr)
    source = Source(folder)
    if not need or any(map(source.has, DATA_SETS)):
        return source
    advice = f'{source.how_to_get(need)}. Going on with data="simulated".'
    print(f"There are no recordings in {folder}; {advice}", file=sys.stderr)
    return Source(None)
