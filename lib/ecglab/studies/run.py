"""`Run`: a notebook's link to its study's data and results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecglab._paths import as_path
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import Patient
from ecglab.datasets.source import open_source
from ecglab.files import StrPath
from ecglab.io import Recording, read
from ecglab.io.request import Leads
from ecglab.report.plan import Request, declared_parameters, find_notebook
from ecglab.report.publisher import Publisher
from ecglab.report.session import _Watch, current_parameters
from ecglab.studies.catalog import data_sets, find_study, jobs

_NO_SETTINGS = {"author", "data", "out", "results"}  # parameters that change no slide's numbers


class Run(Publisher):
    """One run of a notebook. The arguments are the notebook's own parameters.

    Parameters
    ----------
    study : str
        The deck that the notebook belongs to.
    data : path or "simulated", optional
        The data folder; see `ecglab.datasets.source.open_source`.
    out : path, optional
        A folder for what the notebook keeps and publishes. Without it, results are only shown.
    results : sequence of paths, optional
        The `out` folders of the notebooks to gather from. Without them, the first `gather`
        brings the study's other notebooks up to date, with this notebook's value of every
        parameter that it shares with them. One that only a later cell sets draws a notice.
    recording : path, optional
        The user's own recording, in place of the data folder's.
    fs : float, optional
        Its sampling rate in Hz, if the file has none.
    """

    def __init__(
        self,
        study: str,
        data: StrPath | None = None,
        out: StrPath | None = None,
        results: Sequence[StrPath] | None = None,
        recording: StrPath | None = None,
        fs: float | None = None,
    ) -> None:
        self.study, self.fs = find_study(study), fs
        self.recording = as_path(recording) if recording else None
        self.source = open_source(data, [] if recording else data_sets([self.study]))
        # Read now, before a later cell can use one of the names for something else.
        self._parameters = current_parameters() if results is None else {}
        super().__init__(out, results)
        self._notes["study"] = self.study
        data_in_use = (
            read(recording, fs, default_fs=1.0, leads=[None]) if recording else self.source
        )
        self._mark(data_in_use.simulated)

    def patient(
        self, name: object, target: str | None = None, inputs: Sequence[str] | None = None
    ) -> Patient:
        """Return the patient `name`, or the user's recording with its last 30 s held out."""
        patient = load_patient(self.source, name, self.recording, self.fs, target, inputs)
        self._mark(patient.simulated)
        return patient

    def read(self, path: StrPath, leads: Leads | str | int = None) -> Recording:
        """Return a recording as `ecglab.read` does. A simulated one marks all results as such."""
        recording = read(path, self.fs, leads=leads)
        self._mark(recording.simulated)
        return recording

    def _result_folders(self) -> list[Path]:
        if self._results is None:
            self._results, self._as_published = self._run_study()
        # The rest of a deck draws with the present values of its own parameters.
        now, settings = current_parameters(), self._parameters.keys() - _NO_SETTINGS
        self._as_published &= all(repr(now.get(n)) == repr(self._parameters[n]) for n in settings)
        return self._results

    def _run_study(self) -> tuple[list[Path], bool]:
        """Return the folders of the study's results, and whether they are the published ones."""
        from ecglab.studies._as_published import as_published
        from ecglab.studies.batch import prepare, shared_parameters

        parameters = {} if self.fs is None else {"fs": self.fs}
        recording = self.recording and self.recording.resolve()
        request = Request(self.source, recording, (), parameters)
        notebooks = {find_notebook(job.notebook) for job in jobs(self.study, request)[:-1]}
        theirs = {name for notebook in notebooks for name in declared_parameters(notebook)}
        _Watch(theirs | {"results"}, self._parameters | {"patient": None})
        shared = shared_parameters(self.study, request, self._parameters)
        request = replace(request, parameters=parameters | shared)
        return prepare(self.study, request), as_published(self.study, request, self._parameters)
