"""The jobs of the shock study."""

from pathlib import Path

from ecglab.datasets.source import Source
from ecglab.report.plan import Job, Request

TRAINING, NOISE = ("vfdb", "mitdb"), "nstdb"
RESUSCITATIONS, PURE_NOISE = "cudb", "noise"


def databases(source: Source) -> list[str]:
    """Return the data sets to score, in the order of their folds; the last two may be absent."""
    return [*TRAINING, *filter(source.has, (RESUSCITATIONS, NOISE))]


def noise_records(source: Source) -> list[Path]:
    """Return the real noise to train on. `em` is inside `nstdb`, which is scored."""
    records = source.records(PURE_NOISE) if source.has(PURE_NOISE) else []
    return [path for path in records if path.name in ("bw", "ma")]


def left_out(source: Source) -> list[str]:
    """Return the data sets that the study would use and the folder lacks."""
    return [name for name in (RESUSCITATIONS, PURE_NOISE, NOISE) if not source.has(name)]


def jobs(request: Request) -> list[Job]:
    """Measure every record, validate the detector and the beats' labels, and present them."""
    source = request.source
    own = request.recording or source.simulated
    names = [*databases(source), *filter(source.has, [PURE_NOISE])]
    files = () if own else tuple(file for name in names for file in source.files(name))
    needs = ["shock-features", "shock-validation", "beat-labels"]
    return [
        Job("shock-features", "30_shock_features", files=files, seconds=70),
        Job("shock-validation", "31_shock_validation", {}, ["shock-features"], files, seconds=60),
        Job("beat-labels", "32_beat_labels", files=files, seconds=25),
        Job("deck", "39_shock_deck", {}, needs, files, seconds=10),
    ]
