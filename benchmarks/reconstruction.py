"""Time RLS beside padasip and pyroomacoustics, and the order map beside one padasip fit.

Run with ``python benchmarks/reconstruction.py``; it needs the `peers` extra.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import padasip
from pyroomacoustics import adaptive
from threadpoolctl import threadpool_limits

import ecglab
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import Patient
from ecglab.datasets.source import open_source
from ecglab.reconstruction import Regressors
from ecglab.reconstruction.sweep import order_map
from ecglab.report.markup import pipe_table
from ecglab.words import stamped

FORGETTING, DELTA = 0.999, 0.01


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """Return the shortest wall-clock time of `repeats` runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)


def ours(patient: Patient, taps: int, copies: int = 1) -> Callable[[], object]:
    """Return the whole public call: checks, means, recursion and estimate."""
    target = np.concatenate([*[patient.truth] * (copies - 1), patient.target])
    inputs = np.tile(patient.inputs, (copies, 1))
    settings = {"orders": taps // 2 - 1, "forgetting": FORGETTING, "delta": DELTA}
    return partial(ecglab.reconstruct, target, inputs, patient.fs, "rls", **settings)


def with_padasip(patient: Patient, taps: int) -> Callable[[], object]:
    """Return padasip's recursion, with its regressor matrix built off the clock."""
    stop = patient.gap.start
    rows = Regressors(patient.inputs - patient.inputs[:stop].mean(0), taps // 2 - 1).rows(0, stop)
    target = patient.truth[:stop] - patient.truth[:stop].mean()
    return lambda: padasip.filters.FilterRLS(taps, FORGETTING, DELTA, w="zeros").run(target, rows)


def with_pyroomacoustics(kind: type, patient: Patient, taps: int) -> None:
    """Run a pyroomacoustics filter. It takes one input, so that one gets all the taps."""
    known = np.column_stack([patient.inputs[:, 0], patient.truth])[: patient.gap.start]
    peer = kind(taps, lmbd=FORGETTING, delta=DELTA, dtype=np.float64)
    for sample, target in (known - known.mean(0)).tolist():
        peer.update(sample, target)


def peak_megabytes(job: Callable[[], object]) -> float:
    """Return the most memory that `job` allocates."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    """Print the tables."""
    source = open_source(need=["patients"])
    patients = [load_patient(source, name) for name in source.patient_names()]
    patient = patients[0]
    print(f"Seconds for {patient.gap.start:,} {stamped('samples', patient.simulated)}.\n")
    rows = [["taps", "ecglab", "padasip", "pyroomacoustics RLS", "BlockRLS", "fastest / ecglab"]]
    for taps in (32, 64, 200):
        own = seconds(ours(patient, taps), 15)
        peers = [
            seconds(with_padasip(patient, taps)),
            seconds(partial(with_pyroomacoustics, adaptive.RLS, patient, taps)),
            seconds(partial(with_pyroomacoustics, adaptive.BlockRLS, patient, taps), 5),
        ]
        rows.append([str(taps), *(f"{t:.3g}" for t in (own, *peers)), f"{min(peers) / own:.1f}"])
    print(pipe_table(rows, [True] * 6))

    grid = list(product(np.linspace(0, 99, 20).astype(int).tolist(), repeat=2))

    def maps() -> None:
        for each in patients:
            order_map(each.truth, each.inputs, np.array([[each.gap.start, each.gap.stop]]), grid)

    took = seconds(maps, 2)
    print(
        f"\nA 20 × 20 map of (N, M) up to 99 for {len(patients)} patients takes {took:.2f} s:"
        f" {took / peers[0]:.3f} of padasip's one 200-tap fit.\n"
    )
    rows = [["samples", "taps", "seconds", "peak MB"]]
    for copies, taps in product((1, 10), (32, 200)):
        job, samples = ours(patient, taps, copies), f"{copies * len(patient.truth):,}"
        rows.append([samples, str(taps), f"{seconds(job, 2):.3g}", f"{peak_megabytes(job):.1f}"])
    print(pipe_table(rows, [True] * 4))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
