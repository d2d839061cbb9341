"""Users' copies of the released notebooks still run, alone and mixed with today's.

Every release adds its notebooks here. So they run in this process, on little SIMULATED data, and
never twice with the same code and inputs. Only one study goes through the runner.
"""

import shutil
from functools import cache
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from matplotlib import pyplot
from nbformat.v4 import new_output
from pypdf import PdfReader

import ecglab
from ecglab.datasets.cohort import simulated_recording
from ecglab.datasets.source import Source
from ecglab.io import Annotations, write_annotations
from ecglab.report.paper._document import Document
from ecglab.report.plan import Request, declared_parameters, shipped_notebooks
from ecglab.report.slides.deck import Deck
from ecglab.report.store import NOTES, fingerprint, read_json
from ecglab.simulate.cohort import three_leads
from ecglab.studies.catalog import STUDIES, jobs
from ecglab.studies.shock import cohort

pytestmark = pytest.mark.slow

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
REPORT = Path(__file__).parents[2] / "reports"
TODAY = shipped_notebooks()
# Faults that a released paper describes, and that have been mended. Its checks must notice that.
MENDED = ("Auto is also too sure", "is behind best linear")
# A notebook takes those of these parameters that it has.
LITTLE = {
    "gaps": 1,
    "rls_grid": {"N": [0, 7], "M": [0, 7], "forgetting": [0.999, 1.0]},
    "adam_grid": {"N": [7], "alpha": [1e-4, 1e-3], "beta1": [0.0, 0.9]},
    "kalman_grid": {"N": [7], "process_noise": [0.0, 1e-8]},
    "linear_grid": {"N": [7], "forgetting": [0.999], "window": [30.0], "constant": [False]},
    "tried_orders": [3, 7],
    "known_seconds": [10, 30],
    "minutes": 1,
    "parts": 4,
    "repeats": 1,
    "draws": 1,
    "snrs": [-20, -5, 0, 10],
    "rates": [60, 180],
    "input_snrs": [0, 20],
    "sizes": [0, 3],
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def sources(path):
    return [cell.source for cell in nbformat.read(path, 4).cells]


def execute(path, parameters):
    """Run every code cell, whatever its tags, and return the notebook with what `Run` showed."""
    notebook, variables = nbformat.read(path, 4), {}

    def display(data, raw, metadata):
        cell.outputs.append(new_output("display_data", data, metadata=metadata))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ecglab.report.publisher.display", display)
        for number, cell in enumerate(notebook.cells):
            if cell.cell_type == "code":
                exec(compile(cell.source, f"{path}, cell {number}", "exec"), variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables |= parameters
    pyplot.close("all")
    return notebook


class Replay:
    """Runs notebooks into the folder `scratch`, unless their results are there already."""

    def __init__(self, scratch):
        self.scratch, self.done = scratch, set()

    def notebook(self, path, job, offered, typeset=False):
        """Return the folder of a notebook's results."""
        declared, cells = declared_parameters(path), nbformat.read(path, 4).cells
        parameters = {name: value for name, value in offered.items() if name in declared}
        code = [cell.source for cell in cells if cell.cell_type == "code"]
        out = self.scratch / fingerprint(code, parameters)[:12] / job
        if out not in self.done:
            out.mkdir(parents=True, exist_ok=True)
            executed = execute(path, parameters | {"out": str(out)})
            if typeset:
                Deck(executed, path.name, show_code=False).pdf()
            self.done.add(out)
        return out

    def study(self, study, methods, deck, data="simulated", **settings):
        """Return a study's tables. Its notebooks come from two folders, or else are today's."""
        source = Source(None if data == "simulated" else data)
        plan, folders = jobs(study, Request(source, chosen=["1"])), {}
        for job in plan:
            results = [folders[name] for name in job.needs]
            offered = {"data": str(data), "results": [str(folder) for folder in results]}
            for folder in results:
                offered |= read_json(folder / NOTES)["parameters"]
            offered |= {**job.parameters, **LITTLE, **settings}
            copy = (deck if job.name == "deck" else methods) / f"{job.notebook}.ipynb"
            path = copy if copy.exists() else TODAY / copy.name
            # A deck may overflow. Once for each release is enough to see that.
            typeset = job.name == "deck" and methods == deck and not settings
            folders[job.name] = self.notebook(path, job.name, offered, typeset)
        return {path.stem: pd.read_csv(path) for path in folders["deck"].glob("tables/*.csv")}


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    return Replay(tmp_path_factory.mktemp("replay"))


@pytest.fixture
def quick(monkeypatch):
    """Train each network for a few steps, and show a figure as a blank of its size."""

    def blank(fig):
        width, height = 72 * fig.get_size_inches()
        size = f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}></svg>'

    monkeypatch.setattr("ecglab.reconstruction.auto.training.Training._steps", lambda *_: 20)
    monkeypatch.setattr("ecglab.rhythm.metric_learning._STEPS", 20)
    monkeypatch.setattr("ecglab.plot.style.to_svg", blank)


@pytest.fixture
def short_patients(monkeypatch):
    def shorter(seed, seconds, fs):
        return three_leads(seed, min(seconds, 100), fs)

    monkeypatch.setattr("ecglab.datasets.cohort.three_leads", shorter)
    monkeypatch.setattr(cohort, "_simulated", cache(cohort._simulated))


@pytest.fixture(scope="module")
def databases(tmp_path_factory):
    """SIMULATED stand-ins for the recordings of the validation study, which simulates none."""
    folder, recording = tmp_path_factory.mktemp("data"), simulated_recording("1", seconds=70)
    ecglab.write(folder / "bidmc" / "bidmc_01_Signals.csv", recording)
    ecglab.write(folder / "qtdb" / "sel1.hea", recording)
    beats = ecglab.detect_beats(recording)
    labels = Annotations(beats, "V" + "N" * (len(beats) - 1), [""] * len(beats))
    write_annotations(folder / "qtdb" / "sel1.atr", labels, recording.fs, simulated=True)
    return folder


@pytest.mark.usefixtures("quick", "short_patients")
@pytest.mark.parametrize("study", STUDIES)
def test_copies_make_their_deck_alone_and_mixed_with_todays(study, replay, databases):
    """The releases share one test, so that one process runs what they have in common."""
    data = databases if study == "validation" else "simulated"
    for copies in (release / "notebooks" for release in RELEASES):
        assert replay.study(study, copies, copies, data)
        assert replay.study(study, TODAY, copies, data)
    # A deck shows results that the notebooks of still earlier releases do not have.
    assert replay.study(study, RELEASES[-1] / "notebooks", TODAY, data)


@pytest.mark.usefixtures("quick", "short_patients")
def test_copies_of_the_start_notebook_run(replay):
    for release in RELEASES:
        start = release / "notebooks" / "00_start_here.ipynb"
        replay.notebook(start, "start", {"data": "simulated"})


@pytest.mark.skipif(not REPORT.is_dir(), reason="the source archive has no reports")
def test_copies_of_the_paper_fit_the_published_report():
    copies = (path for release in RELEASES for path in release.glob("notebooks/60_report.ipynb"))
    for path in {tuple(sources(path)): path for path in copies}.values():
        notebook = execute(path, {"report": str(REPORT)})
        for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
            check = output.metadata["ecglab"].get("check")
            if check and check[0].startswith(MENDED):
                assert not check[1]
                check[1] = True
        paper = Document(notebook, path.name, show_code=False)
        assert paper.pdf() and not paper.warnings


def test_every_released_notebook_is_replayed(release, databases):
    requests = {study: Request(Source(None), chosen=["1"]) for study in STUDIES}
    requests["validation"] = Request(Source(databases))
    planned = {job.notebook for study in STUDIES for job in jobs(study, requests[study])}
    copies = {path.stem for path in release.glob("notebooks/*.ipynb")}
    assert copies - planned <= {"00_start_here", "60_report"}


@pytest.mark.usefixtures("quick")
def test_copies_give_the_released_numbers(release, tmp_path):
    # The stored tables were made with the settings that the release's own sweep chose.
    stored_jobs = read_json(release / "report" / "manifests" / "reconstruction.json")["jobs"]
    used = {job["notebook"][:2]: job["parameters"] for job in stored_jobs}
    settings = {name: value for name, value in used["13"].items() if isinstance(value, int | float)}
    names = ["part_a", "part_b", "diagnosis"]
    # The map of 1.0 is another table: it was drawn at the default λ, and not at the chosen one.
    if release.name != "1.0":
        grid = used["10"]["rls_grid"] | {"forgetting": [settings["forgetting"]]}
        settings |= {"gaps": used["10"]["gaps"], "rls_grid": grid}
        names.append("order_map")
    copies = release / "notebooks"
    fresh = Replay(tmp_path).study("reconstruction", copies, copies, **settings)
    for name in (f"reconstruction_{name}" for name in names):
        stored = pd.read_csv(release / "report" / "tables" / f"{name}.csv").select_dtypes("number")
        if (release.name, name) == ("1.0", "reconstruction_diagnosis"):
            # These learn around holes, where 1.0 wrongly took the means over other samples.
            stored = stored.drop(columns=["cleaned", "recent only"])
        assert stored.size
        pd.testing.assert_frame_equal(fresh[name][stored.columns], stored, rtol=0, atol=1e-6)


def test_the_runner_builds_a_deck_from_the_oldest_copies(ecglab_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASES[0] / "notebooks", "notebooks")
    ecglab.write("mine.csv", ecglab.example())
    words = ["--only", "shock_knn", "--data", "simulated", "--recording", "mine.csv"]
    status, _, errors = ecglab_command("report", *words, "--out", "report")
    assert status == 0, errors
    assert len(PdfReader("report/slides/shock_knn.pdf").pages) > 5
    for name in ("30_shock_features", "31_shock_validation", "39_shock_deck"):
        (executed,) = Path("report", "runs", name).glob("*/*.ipynb")
        assert set(sources(f"notebooks/{name}.ipynb")) <= set(sources(executed))
