"""The written report, which gathers the tables and figures that the studies have published."""

import shutil
from dataclasses import replace
from pathlib import Path

from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.report.batch import Outcome, failures
from ecglab.report.manifest import manifest_path, read_manifest
from ecglab.report.plan import Job, Request, declared_parameters, find_notebook, shipped_notebooks
from ecglab.report.runner import Runner, make_tasks
from ecglab.report.store import read_json
from ecglab.studies._as_published import PINS, edited, other_input
from ecglab.studies.catalog import DEFAULT_STUDIES, data_sets
from ecglab.words import first_few

PAPER = "paper"
FILE = "report.pdf"
_NOTEBOOK = "60_report"
_ANOTHER_PROBLEM = {"target", "inputs", "fs"}
_SCOPE = "it describes the public recordings"


def for_studies(request: Request) -> Request:
    """Return `request` without the parameters that only the paper takes."""
    notebook = find_notebook(_NOTEBOOK)
    own = declared_parameters(notebook).keys() - {"author", "out"} if notebook.is_file() else ()
    return replace(
        request, parameters={k: v for k, v in request.parameters.items() if k not in own}
    )


def write_paper(request: Request, out: Path, named: bool, outcome: Outcome) -> Path | None:
    """Bring the paper in `out` up to date and return it, or add to `outcome` why there is none.

    Unless the user `named` it, it is only skipped if other data, settings or notebooks stop it.
    """
    own_data = request.recording or request.source.simulated or request.source.holds_own_recordings
    reason = _SCOPE if own_data and not named else _obstacle(out)
    if reason and named:
        raise InputError(f"{out}: no paper can be written; {reason}")
    if reason:
        outcome.skipped[PAPER] = reason
        return None
    if changed := _changed(out):
        caution = f"its prose explains the published run, and this one changes {first_few(changed)}"
        if not named:
            outcome.skipped[PAPER] = caution
            return None
        outcome.warnings.append(f"{FILE}: {caution}")
    declared = declared_parameters(find_notebook(_NOTEBOOK))
    given = {k: v for k, v in request.parameters.items() if k in declared}
    files = sorted([*out.glob("tables/*.csv"), *out.glob("figures/*.svg")])
    job = Job(PAPER, _NOTEBOOK, {"report": str(out.resolve())}, files=files)
    (task,) = make_tasks({PAPER: [job]}, out.resolve() / "runs")[PAPER]
    # With no study beside it, a parameter that the paper does not take is a slip.
    runner = Runner(replace(request, parameters=given) if outcome.published else request)
    runner.run([task])
    outcome.executed += runner.executed
    if not task.record:
        if named or task.notebook.parent == shipped_notebooks():
            outcome.failures += failures([task])
        else:
            outcome.skipped[PAPER] = f"with your copy of its notebook, {task.cause}"
        return None
    outcome.warnings += task.record["warnings"]
    with replacing(out / FILE) as draft:
        shutil.copyfile(task.folder / f"{PAPER}.pdf", draft)
    return out / FILE


def _obstacle(out: Path) -> str | None:
    """Say why the report in `out` is not the one that the paper's prose is about, if it is not."""
    inputs: dict[str, str] = {}
    for study in DEFAULT_STUDIES:
        if not manifest_path(out, study).exists():
            return f"it needs the study {study}"
        manifest = read_manifest(manifest_path(out, study))
        asked = manifest["request"]
        if manifest["simulated"] or asked["recording"]:
            return _SCOPE
        if _ANOTHER_PROBLEM & asked["parameters"].keys():
            return "it describes lead II, rebuilt from V and aVR"
        swept = {job["parameters"].get("patient") for job in manifest["jobs"]} - {None}
        if any("failed" in job for job in manifest["jobs"]) or 0 < len(swept) < 8:
            return f"it needs all eight patients in the study {study}"
        inputs |= manifest["inputs"]
    if name := other_input(inputs, data_sets(DEFAULT_STUDIES)):
        return f"{_SCOPE}, and {name} was missing or another file"
    return None


def _changed(out: Path) -> list[str]:
    """Name the settings and notebooks of the report in `out` that are not the published ones."""
    manifests = (read_manifest(manifest_path(out, study)) for study in DEFAULT_STUDIES)
    names = {name for manifest in manifests for name in manifest["request"]["parameters"]}
    return sorted(names - {"author"}) + edited(map(find_notebook, read_json(PINS)))
