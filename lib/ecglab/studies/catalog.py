"""The studies of the report."""

from collections.abc import Iterable
from importlib import import_module
from typing import NamedTuple

from ecglab.errors import InputError
from ecglab.report.plan import Job, Request


class Study(NamedTuple):
    """One deck's package in `ecglab.studies`, the data it reads, and the table it ends on."""

    package: str
    data: tuple[str, ...]
    headline: str


STUDIES = {
    "summary": Study("summary", ("patients",), "summary"),
    "reconstruction": Study("reconstruction", ("patients",), "reconstruction_q"),
    "noise_robustness": Study(
        "noise", ("patients", "mitdb", "nstdb", "ptbdb", "noise"), "noise_f1"
    ),
    "shock_knn": Study("shock", ("vfdb", "cudb", "mitdb", "nstdb", "noise"), "shock_summary"),
    "beyond_rls": Study("beyond", ("patients", "mitdb"), "beyond_q"),
    "validation": Study("validation", ("bidmc_even", "bidmc", "qtdb"), "validation_lead_ii"),
}
# Validation runs only when it is named, for the size of its download.
DEFAULT_STUDIES = [study for study in STUDIES if study not in ("summary", "validation")]


def _default_studies(request: Request) -> list[str]:
    own = request.recording or request.source.holds_own_recordings
    return ["summary", *DEFAULT_STUDIES] if own else DEFAULT_STUDIES


def find_study(name: str) -> str:
    """Return the full name of the study that `name` is the start of."""
    found = [study for study in STUDIES if name and study.startswith(name)]
    found = ["shock_knn"] if name == "s" else found  # as before there was a summary
    if len(found) != 1:
        raise InputError(f"no study {name!r}; choose from {', '.join(STUDIES)}")
    return found[0]


def data_sets(studies: Iterable[str]) -> list[str]:
    """Return the data sets that `studies` read."""
    return list(dict.fromkeys(name for study in studies for name in STUDIES[study].data))


def jobs(study: str, request: Request) -> list[Job]:
    """Return a study's jobs, each after those it needs. The last one makes the deck."""
    return import_module(f"ecglab.studies.{STUDIES[study].package}.plan").jobs(request)
