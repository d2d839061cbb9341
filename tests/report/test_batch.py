"""`ecglab report` and `verify` on a tiny study.

A new process takes seconds to load its libraries, so only the tests that need one start one.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from pypdf import PdfReader

import ecglab
from ecglab.report.plan import Job

PLAN = """
from ecglab.report.plan import Job
def jobs(request):
    each = request.patient_jobs("each")
    return [*each, Job("deck", "deck", needs=[job.name for job in each])]
"""
EACH = """
import os, pathlib, time, pandas as pd
from ecglab import InputError
from ecglab.studies import Run
run = Run("noise", data=data, out=out)
with open("log", "a") as log:
    print(patient, os.getpid(), file=log)
while pathlib.Path(f"hold-{patient}").exists():
    time.sleep(0.05)
content = run.source.patient_path(patient).read_text().split()[-1]
if content == "broken":
    raise InputError(f"{patient}.csv: broken")
run.keep("value", pd.DataFrame({"patient": [patient], "value": [gain * float(content)]}))
"""
DECK = """
from ecglab.studies import Run
run = Run("noise", data=data, out=out, results=results)
with run.finding("Values", "All of them."):
    run.table("values", run.gather("value"))
"""


class Project:
    """A folder of notebooks and recordings, on which `command` runs the command line."""

    def __init__(self, folder, command):
        self.folder, self.table = folder, folder / "reports" / "tables" / "values.csv"
        self.command = command
        for name in ("notebooks", "in"):
            (folder / name).mkdir()
        self.notebook("each", "patient = None\ngain = 1", EACH)
        self.notebook("deck", "results = None", DECK)
        self.record("a", 1.5)
        self.record("b", 2.5)

    def notebook(self, name, parameters, code):
        first = new_code_cell(
            f"data = None\nout = None\n{parameters}", metadata={"tags": ["parameters"]}
        )
        widget = new_code_cell("1 / 0", metadata={"tags": ["interactive"]})
        cells = [first, new_code_cell(code), widget]
        nbformat.write(new_notebook(cells=cells), self.folder / "notebooks" / f"{name}.ipynb")

    def record(self, name, value):
        (self.folder / "in" / f"{name}.csv").write_text(f"II\n{value}\n")

    def run(self, *flags, command="report", status=0):
        returned, out, err = self.command(command, "--only", "noise", *flags)
        assert returned == status, out + err
        assert "Traceback" not in err
        return out + err

    def started(self, patient):
        """Return the kernel's process number in each run for `patient`."""
        log = self.folder / "log"
        rows = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [int(row[1]) for row in rows if row[:1] == [patient]]

    def values(self, table=None):
        return (table or self.table).read_text().split()[1:]


class ProjectWithPackage(Project):
    """A project with its own copy of the package, whose commands run in new processes."""

    def __init__(self, folder):
        super().__init__(folder, self.start_and_wait)
        self.package = folder / "lib" / "ecglab"
        shutil.copytree(
            Path(ecglab.__file__).parent, self.package, ignore=shutil.ignore_patterns("*.nb?")
        )
        (self.package / "studies" / "noise" / "plan.py").write_text(PLAN)
        self.environment = os.environ | {"PYTHONPATH": str(folder / "lib"), "ECGLAB_DATA": "in"}

    def start(self, *words, module="ecglab", output=subprocess.PIPE):
        command = [sys.executable, "-m", module, *words]
        options = {"stdout": output, "stderr": output, "encoding": "utf-8", "errors": "replace"}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, **options)

    def start_and_wait(self, *words):
        process = self.start(*words)
        out, err = process.communicate(timeout=300)
        return process.returncode, out, err


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mes données {1}").mkdir()
    return tmp_path / "mes données {1}"


@pytest.fixture
def project(folder, ecglab_command, monkeypatch):
    exec(PLAN, plan := {})
    monkeypatch.setattr("ecglab.studies.noise.plan.jobs", plan["jobs"])
    monkeypatch.setenv("ECGLAB_DATA", "in")
    monkeypatch.chdir(folder)
    return Project(folder, ecglab_command)


@pytest.fixture
def separate(folder):
    return ProjectWithPackage(folder)


@pytest.mark.slow
def test_a_change_reruns_only_what_depends_on_it(project):
    assert "Ran 3 notebooks" in project.run()
    assert project.values() == ["a,1.5", "b,2.5"]
    project.table.unlink()
    assert "Ran 0 notebooks" in project.run()
    assert project.values() == ["a,1.5", "b,2.5"]

    project.record("b", 4.5)
    assert "Ran 2 notebooks" in project.run()
    assert project.values() == ["a,1.5", "b,4.5"]
    project.notebook("deck", "results = None", DECK + "# edited")
    assert "Ran 1 notebooks" in project.run()
    assert "Ran 2 notebooks" in project.run("-p", "gain", "3", "--patients", "a")
    assert project.values() == ["a,4.5"]

    manifest = json.loads((project.folder / "reports/manifests/noise_robustness.json").read_text())
    assert manifest["jobs"][0]["parameters"] == {"patient": "a", "gain": 3}
    assert list(manifest["inputs"]) == ["a.csv"] and "numpy" in manifest["versions"]

    assert "All 1 tables match" in project.run(command="verify")
    project.table.write_text("patient,value\na,4.6\n")
    assert "stored 4.6, recomputed 4.5" in project.run(command="verify", status=1)


@pytest.mark.slow
def test_a_change_to_the_library_reruns_only_the_notebooks_that_loaded_that_file(separate):
    (separate.package / "only_for_the_deck.py").touch()
    separate.notebook("deck", "results = None", "import ecglab.only_for_the_deck" + DECK)
    assert "Ran 2 notebooks" in separate.run("--patients", "a")
    (separate.package / "rhythm" / "crossings.py").write_text("# used by neither notebook")
    (separate.package / "only_for_the_deck.py").write_text("# changed")
    assert "Ran 1 notebooks" in separate.run("--patients", "a")


@pytest.mark.slow
def test_a_report_from_another_request_is_put_aside_whole(project):
    reports = project.folder / "reports"

    def report_in(folder):
        parts = ("slides", "tables", "manifests")
        return {file.name: file.read_bytes() for p in parts for file in (folder / p).iterdir()}

    project.run("--patients", "a", "b")
    shutil.copytree(project.folder / "in", project.folder / "moved")
    assert "earlier" not in project.run("--patients", "b", "a", "--data", "moved")
    project.record("a", 7.5)
    requests = [
        ["--patients", "a", "b"],
        ["--patients", "a"],
        ["--patients", "a", "-p", "gain", "2"],
    ]
    for number, flags in enumerate(requests, 1):
        before, aside = report_in(reports), Path("reports", "earlier", str(number))
        assert f"is now in {aside}" in project.run(*flags)
        assert report_in(project.folder / aside) == before
    assert project.values() == ["a,15.0"]
    checked = project.run("--out", "reports/earlier/1", "--data", "moved", command="verify")
    assert "All 1 tables match" in checked


def test_a_notebook_hands_its_parameters_to_those_that_it_gathers(separate):
    cells = [
        "data = None\nresults = None\ngain = 1\nunshared = object()",
        "not Python",
        "gain = 4",
        "from ecglab.studies import Run\nrun = Run('noise', data=data, results=results)",
        "gain = 'reused'\nprint(run.gather('value')['value'].tolist())",
    ]
    (separate.folder / "session.py").write_text(
        "from IPython import InteractiveShell\n"
        f"for cell in {cells}: InteractiveShell.instance().run_cell(cell, store_history=True)"
    )
    printed, _ = separate.start(module="session").communicate(timeout=300)
    assert printed.splitlines()[-1] == "[6.0, 10.0]"


@pytest.fixture(params=["forked", "stock"])
def either_kernel(request, separate):
    if request.param == "stock":
        with (separate.package / "report" / "kernels.py").open("a") as module:
            print("FORK = False", file=module)


def test_kernels_start_with_a_chatty_python_and_a_long_tmpdir(separate, either_kernel):
    (separate.folder / "lib" / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    (scratch := separate.folder / ("t" * 90)).mkdir()
    separate.environment["TMPDIR"] = str(scratch)
    assert separate.run("--patients", "a").count("Welcome") == 1  # from the command itself
    assert separate.values() == ["a,1.5"]
    assert not list(scratch.glob("ecglab*"))


@pytest.mark.parametrize(
    "fault",
    [
        "raise ImportError('no libzmq')",
        "class IPKernelApp:\n    def launch_instance(*_, **__): raise ImportError('no libzmq')\n"
        "launch_new_instance = IPKernelApp.launch_instance",
    ],
    ids=["import", "launch"],
)
def test_a_kernel_that_cannot_start_says_why(separate, either_kernel, fault):
    (broken := separate.folder / "lib" / "ipykernel").mkdir()
    for name, code in {"__init__": "", "debugger": "", "kernelapp": fault}.items():
        (broken / f"{name}.py").write_text(code)
    told = separate.run("--patients", "a", status=1)
    assert "its kernel did not start: ImportError: no libzmq" in told


def test_a_recording_needs_no_data_folder(project, monkeypatch):
    monkeypatch.delenv("ECGLAB_DATA")
    monkeypatch.setattr("ecglab.studies.noise.plan.jobs", lambda request: [Job("deck", "deck")])
    deck = "from ecglab.studies import Run\nRun('noise', data, out, [], recording).title('Mine')"
    project.notebook("deck", "recording = None", deck)
    ecglab.write(project.folder / "monitor.csv", ecglab.example())
    project.run("--recording", "monitor.csv")
    assert (project.folder / "reports/recordings/monitor/slides/noise_robustness.pdf").exists()


def test_a_failure_is_named_and_spares_the_others_and_the_earlier_report(project):
    project.run("--patients", "b")
    project.record("b", "broken")
    assert "each failed for patient b: b.csv: broken" in project.run(status=1)
    assert project.values() == ["b,2.5"]
    incomplete = project.folder / "reports" / "incomplete"
    assert project.values(incomplete / "tables" / "values.csv") == ["a,1.5"]
    last = PdfReader(incomplete / "slides" / "noise_robustness.pdf").pages[-1]
    assert "b.csv: broken" in last.extract_text()


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_kernel_and_resumes(separate, how):
    (separate.folder / "hold-b").touch()
    # Tests started in the background ignore SIGINT, and their children would inherit that.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = separate.start("report", "--only", "noise", "--workers", "2")
    signal.signal(signal.SIGINT, earlier)
    runs = separate.folder / "reports" / "runs"
    until(lambda: separate.started("b") and (runs / "each" / "each-a").is_dir())
    process.send_signal(getattr(signal, how))
    assert "Traceback" not in process.communicate(timeout=120)[1]
    until(lambda: gone(separate.started("b")[0]))
    assert not separate.table.exists()
    (separate.folder / "hold-b").unlink()
    assert "Ran 2 notebooks" in separate.run("--workers", "1")
    assert separate.values() == ["a,1.5", "b,2.5"]
    assert sorted(path.name for path in (runs / "each").iterdir()) == ["each-a", "each-b"]


@pytest.mark.slow
def test_a_cluster_finishes_the_plan_when_a_worker_is_killed(separate):
    distributed = pytest.importorskip("distributed")
    (separate.folder / "hold-b").touch()
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        flags = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        quiet = {"module": "distributed.cli.dask_worker", "output": subprocess.DEVNULL}
        workers = [separate.start(cluster.scheduler_address, *flags, **quiet) for _ in range(2)]
        try:
            until(lambda: len(cluster.scheduler.workers) == 2)
            process = separate.start(
                "report", "--only", "noise", "--scheduler", cluster.scheduler_address
            )
            until(lambda: separate.started("b"))
            (kernel,) = separate.started("b")
            parents = [parent.pid for parent in psutil.Process(kernel).parents()]
            next(worker for worker in workers if worker.pid in parents).kill()
            until(lambda: gone(kernel))
            (separate.folder / "hold-b").unlink()
            _, errors = process.communicate(timeout=300)
        finally:
            for worker in workers:
                worker.kill()
    assert process.returncode == 0, errors
    assert len(separate.started("b")) == 2
    assert separate.values() == ["a,1.5", "b,2.5"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--data", "nowhere"], "nowhere: no such data folder"),
        (["--data", "."], "holds no recordings"),
        (["--only", "everything"], "no study 'everything'"),
        (["--patients", "9"], "no patient 9; there are 1, 2"),
        (["--only", "recon", "-p", "speed", "1"], "no notebook takes 'speed'"),
        (["--only", "recon", "-p", "patient", "1"], "use --patients"),
        (["--recording", "absent.csv"], "absent.csv"),
        (["--workers", "0"], "1 or more"),
    ],
)
def test_a_bad_request_gets_one_line(ecglab_command, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGLAB_DATA", raising=False)
    status, out, err = ecglab_command("report", *words)
    (line,) = [line for line in err.splitlines() if not line.startswith(("There are", "Running"))]
    assert (status, out) == (2, "") and cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_only_the_first_job_is_illustrated_and_its_copy_is_published(project):
    path = project.folder / "notebooks" / "each.ipynb"
    notebook = nbformat.read(path, 4)
    drawing = "open('drawn', 'a').write(patient)\nprint('a picture')"
    notebook.cells.append(new_code_cell(drawing, metadata={"tags": ["illustration"]}))
    nbformat.write(notebook, path)
    project.run("-p", "gain", "2")
    assert (project.folder / "drawn").read_text() == "a"
    published = project.folder / "reports" / "notebooks" / "each.ipynb"
    copy = nbformat.read(published, 4)
    nbformat.validate(copy)
    assert copy.cells[1].source.splitlines()[1:] == ["patient = 'a'", "gain = 2"]
    assert copy.cells[-1].outputs[0].text == "a picture\n"
    assert project.folder.parent.name not in published.read_text(encoding="utf-8")


def test_a_deck_is_published_before_later_studies_have_run(project, monkeypatch):
    monkeypatch.setattr("ecglab.studies.shock.plan.jobs", lambda request: [Job("deck", "late")])
    look = "import shutil\nshutil.copyfile('reports/tables/values.csv', 'seen.csv')\n"
    show = "from ecglab.studies import Run\nRun('shock', data, out, []).title('Late')"
    project.notebook("late", "", look + show)
    assert project.run("--only", "shock", "--workers", "1").count("Ready: ") == 2
    assert project.values(project.folder / "seen.csv") == ["a,1.5", "b,2.5"]


def test_a_batch_says_once_that_it_is_compiling_and_keeps_other_messages_in_the_notebooks(
    project, monkeypatch
):
    monkeypatch.setattr("ecglab.report.execute._NOTICE.given", False)
    say = "import sys, ecglab.words\nprint(ecglab.words.COMPILING, file=sys.stderr, flush=True)\n"
    say += "print('an aside', file=sys.stderr)"
    project.notebook("each", "patient = None\ngain = 1", say + EACH)
    printed = project.run()
    assert printed.count("Compiling") == 1 and "an aside" not in printed
