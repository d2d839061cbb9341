"""The jobs of the shock study."""

from ecglab.datasets.source import Source
from ecglab.report.plan import Job, Request

TRAINING, NOISE = ("vfdb", "mitdb"), "nstdb"


def databases(source: Source) -> list[str]:
    """Return the data sets to read; the noise records may be absent."""
    return [*TRAINING, NOISE] if source.has(NOISE) else [*TRAINING]


def jobs(request: Request) -> list[Job]:
    """Measure every record, validate the detector, and present both."""
    source = request.source
    own = request.recording or source.simulated
    files = () if own else tuple(file for name in databases(source) for file in source.files(name))
    return [
        Job("shock-features", "30_shock_features", files=files, seconds=40),
        Job("shock-validation", "31_shock_validation", {}, ["shock-features"], files, seconds=70),
        Job("deck", "39_shock_deck", {}, ["shock-features", "shock-validation"], files, seconds=10),
    ]
