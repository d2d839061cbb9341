"""Time "auto" beside scikit-learn's network, and measure it on long records and as a stream.

Run with ``python benchmarks/fill.py``.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

import ecglab
from ecglab.arrays import Floats
from ecglab.datasets.cohort import load_patient
from ecglab.datasets.patients import Patient
from ecglab.datasets.source import open_source
from ecglab.reconstruction import fill, fit, recommended
from ecglab.reconstruction.auto.features import MEMORY, Features
from ecglab.report.markup import pipe_table
from ecglab.simulate import add_interference
from ecglab.words import stamped

Result = TypeVar("Result")


def timed(job: Callable[[], Result]) -> tuple[Result, float]:
    """Return what `job` returns, and its CPU seconds."""
    started = time.process_time()
    return job(), time.process_time() - started


def ours(method: str, patient: Patient) -> Floats:
    """Return the gap as `reconstruct` fills it."""
    setting = recommended(patient.fs) if method == "best linear" else {"method": method}
    return ecglab.reconstruct(patient.target, patient.inputs, patient.fs, **setting)[patient.gap]


def with_scikit_learn(patient: Patient) -> Floats:
    """Return the gap from a 128-64 ReLU network, trained for 30 epochs on the same features."""
    start, columns = patient.gap.start, np.arange(patient.inputs.shape[1])
    features = Features.fit(patient.inputs[:start], columns, patient.fs, MEMORY)
    rows = features.at(features.standardise(patient.inputs), np.arange(len(patient.inputs)))
    rows, known = np.nan_to_num(rows).astype(np.float32), patient.target[:start]
    network = MLPRegressor(hidden_layer_sizes=(128, 64), max_iter=30, tol=0, random_state=0)
    network.fit(rows[:start], ((known - known.mean()) / known.std()).astype(np.float32))
    return network.predict(rows[start:]) * known.std() + known.mean()


def methods(patients: list[Patient]) -> str:
    """Return the table of quality and time."""
    jobs = {name: partial(ours, name) for name in ("auto", "neural", "best linear")}
    measured = {}
    for name, job in (jobs | {"scikit-learn MLPRegressor": with_scikit_learn}).items():
        estimates, seconds = zip(*(timed(partial(job, each)) for each in patients), strict=True)
        q1 = [ecglab.q1(p.truth[p.gap], e) for p, e in zip(patients, estimates, strict=True)]
        measured[name] = np.mean(q1), min(q1), np.mean(seconds), max(seconds)
    rows = [["method", "mean Q1", "lowest Q1", "mean seconds", "most seconds", "time / auto"]]
    for name, (mean, lowest, usual, most) in measured.items():
        ratio = usual / measured["auto"][2]
        rows.append(
            [name, f"{mean:.4f}", f"{lowest:.4f}", *(f"{x:.2f}" for x in (usual, most, ratio))]
        )
    return pipe_table(rows, [False] + [True] * 5)


def lengths(patient: Patient) -> str:
    """Return the table of time and memory for the recording repeated end to end."""
    rows = [["hours", "gaps", "fits", "seconds", "signals, MB", "peak beyond them, MB"]]
    for copies, gaps in ((1, 1), (10, 1), (144, 1), (144, 144)):
        parts = [patient.truth] * (copies - gaps) + [patient.target] * gaps
        target, inputs = np.concatenate(parts), np.tile(patient.inputs, (copies, 1))
        filled, seconds = timed(partial(fill, target, inputs, patient.fs))
        tracemalloc.start()  # it slows training down, and memory does not depend on the steps
        fill(target, inputs, patient.fs, effort=0.01)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        counts = len(filled.gaps), len({gap.model for gap in filled.gaps})
        sizes = (f"{size / 1e6:.0f}" for size in (target.nbytes + inputs.nbytes, peak))
        rows.append(
            [f"{len(target) / patient.fs / 3600:.1f}", *map(str, counts), f"{seconds:.1f}", *sizes]
        )
    return pipe_table(rows, [True] * 6)


def main() -> None:
    """Print the tables."""
    source = open_source(need=["patients"])
    patients = [load_patient(source, name) for name in source.patient_names()]
    first = patients[0]
    model = fit(first.target, first.inputs, first.fs, effort=0.01)  # also loads the compiled code
    model.predict(add_interference(first.inputs[:2000], first.fs, "motion", snr=-10))
    ours("best linear", first)
    print(f"CPU seconds on one thread, for {len(patients)} {stamped('patients', first.simulated)}.")
    print(f"\n{methods(patients)}\n\n{lengths(first)}\n")

    stream, samples = model.stream(), first.inputs[first.gap]
    stream.push(first.inputs[: first.gap.start], first.target[: first.gap.start])
    single = timed(lambda: [stream.push(sample) for sample in samples])[1] / len(samples)
    noisy = add_interference(samples[:500], first.fs, "motion", snr=-10)
    disturbed = timed(lambda: [stream.push(sample) for sample in noisy])[1] / len(noisy)
    batch = timed(partial(model.predict, first.inputs))[1] / len(first.inputs)
    print(
        f"A frozen model takes {1e6 * single:.0f} µs a sample when pushed one at a time"
        f" ({1 / single / first.fs:.0f} times real time), and {1e6 * batch:.1f} µs in batch."
        f" With SIMULATED motion in every input, a pushed sample takes {1e6 * disturbed:.0f} µs."
    )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
