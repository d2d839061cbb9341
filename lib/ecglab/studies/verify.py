"""Recomputing a report's tables from the recordings, to see that they still come out the same."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.stats import t

from ecglab.datasets.source import Source, open_source
from ecglab.errors import InputError
from ecglab.report.compare import compare_tables
from ecglab.report.manifest import manifest_path, read_manifest, text_digest
from ecglab.report.plan import Request
from ecglab.report.store import read_json
from ecglab.studies.batch import build
from ecglab.studies.catalog import STUDIES, data_sets

# By table and column, from the spread that benchmarks/tolerances.py measures.
TOLERANCES = Path(__file__).with_name("tolerances.json")
_MEASURED_ON = 8  # patients


def verify(
    out: Path,
    data: str | None = None,
    only: Sequence[str] = (),
    offline: bool = False,
    workers: int | None = None,
) -> tuple[int, list[str]]:
    """Run the studies in the report folder `out` afresh, as their manifests describe.

    Nothing in `out` is changed or reused. The other arguments are as for `ecglab report`.

    Returns
    -------
    tables : int
        How many tables were compared.
    differences : list of str
        One line for each, timings aside.
    """
    studies = only or [study for study in STUDIES if manifest_path(out, study).exists()]
    if not studies:
        raise InputError(f"{out}: no report to verify; 'ecglab report' makes one")
    manifests = {study: read_manifest(manifest_path(out, study)) for study in studies}
    batches: list[tuple[Request, list[str]]] = []
    for study, manifest in manifests.items():
        request = _request(study, manifest, data, offline)
        if batches and batches[-1][0] == request:
            batches[-1][1].append(study)
        else:
            batches.append((request, [study]))
    differences = []
    with tempfile.TemporaryDirectory() as scratch:
        for request, group in batches:
            outcome = build(request, Path(scratch), group, workers)
            lost = [study for study in group if study not in outcome.published]
            differences += outcome.failures if lost else []
            for study in outcome.published:
                differences += _compare_study(study, manifests[study], out, Path(scratch))
    return sum(len(manifest["tables"]) for manifest in manifests.values()), differences


def _request(study: str, manifest: dict[str, Any], data: str | None, offline: bool) -> Request:
    asked = manifest["request"]
    recording = asked["recording"] and Path(asked["recording"])
    if manifest["simulated"] and not manifest["inputs"]:
        source = Source(None)
    else:
        source = open_source(data, [] if recording else data_sets([study]), offline)
        if source.simulated and not recording:
            raise InputError(f"{study} was made from real recordings; 'ecglab fetch' gets them")
    return Request(source, recording, asked["patients"], asked["parameters"])


def _for_fewer(tolerances: dict[str, float], patients: int, table: Path) -> dict[str, float]:
    """Widen the tolerances of a table of means, which move more the fewer patients they cover."""
    first_column = pd.read_csv(table, nrows=0).columns[0]
    if patients >= _MEASURED_ON or first_column in ("patient", "record"):
        return tolerances
    mean = _MEASURED_ON / patients
    # The ends of an interval also carry Student's t.
    end = mean * t.ppf(0.975, max(patients - 1, 1)) / t.ppf(0.975, _MEASURED_ON - 1)
    return {name: each * (end if "95%" in name else mean) for name, each in tolerances.items()}


def _compare_study(study: str, stored: dict[str, Any], out: Path, fresh: Path) -> Iterator[str]:
    recomputed, measured = read_manifest(manifest_path(fresh, study)), read_json(TOLERANCES)
    named = {job["parameters"].get("patient") for job in recomputed["jobs"] if "failed" not in job}
    patients = len(named - {None}) or _MEASURED_ON
    for name, was in stored["inputs"].items():
        # WFDB headers differ between copies in their line ends.
        if recomputed["inputs"].get(name) != was and not name.endswith(".hea"):
            yield f"{name}: not the recording that {study} was made from"
    for name, rules in (stored["tables"] | recomputed["tables"]).items():
        files = [f"tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")]
        if name not in recomputed["tables"]:
            yield f"{out / files[0]}: the notebooks no longer make this table"
        elif missing := [file for file in files if not (out / file).is_file()]:
            yield f"{out / missing[0]}: missing"
        else:
            tolerance = rules["tolerance"]
            if name in measured:
                tolerance = _for_fewer(measured[name], patients, fresh / files[0])
            yield from compare_tables(out / files[0], fresh / files[0], rules["timings"], tolerance)
            for file in files[1:]:
                if text_digest(out / file) != stored["files"].get(file):
                    yield f"{out / file}: edited since it was made"
