"""Trials become tidy tables: by record, threshold, rhythm, episode and interval."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglab.arrays import Floats, runs
from ecglab.rhythm import scoring
from ecglab.rhythm.intervals import alarm_times, evidence
from ecglab.rhythm.labels import OTHER, UNREADABLE, VF, shockable
from ecglab.rhythm.training import Neighbours, window_counts
from ecglab.studies import Run
from ecglab.studies.shock import strips
from ecglab.studies.shock.cohort import FOLDED, OWN, Loaders
from ecglab.studies.shock.neighbours import KINDS, nearest_windows
from ecglab.studies.shock.validation import KNN, Trial, Validation

_SWEEP = 1 / (1 + np.exp(np.linspace(6, -6, 37)))  # even in log odds, to resolve the ROC's ends
_SYNONYMS = {"VFIB": "VF", "NSR": "N", "AF": "AFIB"}


def keep(run: Run, trials: Sequence[Trial]) -> pd.DataFrame:
    """Hand the tables of these trials to the deck, and return their counts by record."""
    return keep_with_sweep(run, trials)[0]


def keep_with_sweep(run: Run, trials: Sequence[Trial]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Do as `keep`, and return also the counts at every threshold, for the ROC."""
    counts = pd.DataFrame(_counts(trial) for trial in trials if trial.test != strips.STRIPS)
    run.keep("counts", counts)
    scored = [trial for trial in trials if trial.test in (FOLDED, OWN)]
    run.keep("sweep", sweep := pd.concat(map(_sweep, scored)))
    main = [trial for trial in scored if trial.method == KNN]
    for name, table in (("rhythms", _rhythms), ("episodes", _episodes), ("timeline", _timeline)):
        run.keep(name, pd.concat(map(table, main)))
    whole = {trial.subject.name: trial for trial in main}
    cut = [_strips(t, whole[t.subject.name]) for t in trials if t.test == strips.STRIPS]
    run.keep("strips", pd.concat(cut) if cut else pd.DataFrame(columns=["record"]))
    unread = [np.sum(np.diff(t.reading.unreadable) + 1) / t.lead.fs for t in main]
    run.keep("unreadable", pd.DataFrame({"record": list(whole), "seconds": unread}))
    run.keep_arrays("votes", **{f"of {t.subject.name}": t.votes for t in main})
    return counts, sweep


def _key(trial: Trial) -> dict[str, str]:
    case = trial.subject
    where = {"database": trial.subject.database, "record": case.name, "patient": case.patient}
    return {"method": trial.method, "test": trial.test, **where}


def _counts(trial: Trial) -> dict[str, object]:
    labels, reading = trial.subject.labels, trial.reading
    return {
        **_key(trial),
        "threshold": trial.threshold,
        **scoring.tally(labels, trial.intervals, trial.lead.fs, trial.subject.truth),
        "found by windows": np.sum(scoring.match_episodes(labels, reading._voted)[1][:, 0] >= 0),
        "runs": len(reading._runs),
        "false runs": scoring.false_alarms(labels, reading._runs),
    }


def _sweep(trial: Trial) -> pd.DataFrame:
    """Count the windows detected at every threshold, for the ROC."""
    shares = (
        trial.votes if trial.obscured is None else np.column_stack([trial.votes, trial.obscured])
    )
    counts = window_counts(trial.subject.truth, shares[:, None], _SWEEP)
    columns = {name: np.squeeze(count)[()] for name, count in counts.items()}
    return pd.DataFrame({**_key(trial), "threshold": _SWEEP, **columns})


def _strips(alone: Trial, whole: Trial) -> pd.DataFrame:
    """Count the windows of each strip that are detected in it, and in the whole record."""
    truth, lead = whole.subject.truth, whole.lead
    first = strips.first_windows(truth)
    in_record = scoring.window_detected(whole.intervals, lead.length, lead.fs).astype(int)
    counts = {
        "shockable": shockable(truth[first]),
        "windows": 2,
        "alone": np.fromiter(strips.detected(alone.reading), int),
        "in the record": in_record[first] + in_record[first + 1],
    }
    return pd.DataFrame(_key(alone) | counts)


def _window_names(trial: Trial) -> np.ndarray:
    """Name the rhythm at the centre of each scoring window."""
    edges = scoring.window_edges(trial.lead.length, trial.lead.fs)
    centres = (edges[1:] + edges[:-1]) // 2
    names = np.full(len(centres), "none", object)
    for start, end, name in trial.subject.spans:
        names[(centres >= start) & (centres < end)] = _SYNONYMS.get(name, name)
    return names


def _rhythms(trial: Trial) -> pd.DataFrame:
    truth = trial.subject.truth
    detected = scoring.window_detected(trial.intervals, trial.lead.length, trial.lead.fs)
    table = pd.DataFrame(
        {"rhythm": _window_names(trial), "shockable": shockable(truth), "detected": detected}
    )
    groups = table[truth != UNREADABLE].groupby(["rhythm", "shockable"])["detected"]
    return groups.agg(windows="size", detected="sum").reset_index().assign(**_key(trial))


def _episodes(trial: Trial) -> pd.DataFrame:
    """List the annotated episodes, with the errors of the edges and the delay, in seconds.

    The delay is that of the windows. An episode that starts under an earlier alarm has none.
    """
    fs, labels, intervals = trial.lead.fs, trial.subject.labels, trial.intervals
    episodes, touching = scoring.match_episodes(labels, intervals)
    voted = scoring.match_episodes(labels, trial.reading._voted)[1][:, 0]
    alarms = alarm_times(evidence(trial.votes, trial.threshold), trial.reading._voted, fs)
    # Position −1, which marks a missed episode, picks the NaN appended here.
    starts, ends, alarms = (np.append(x, np.nan) for x in (*(intervals / fs).T, alarms))
    first, last = episodes.T / fs
    return pd.DataFrame(
        {
            **_key(trial),
            "kind": ["VF" if (labels[a : b + 1] == VF).any() else "VT" for a, b in episodes],
            "seconds": last - first,
            "found": touching[:, 0] >= 0,
            "start error": starts[touching[:, 0]] - first,
            "end error": ends[touching[:, 1]] - last,
            "delay": np.where(alarms[voted] > first, alarms[voted] - first, np.nan),
            "start": first,
            "by windows": voted >= 0,
            "threshold": trial.threshold,
        }
    )


def _timeline(trial: Trial) -> pd.DataFrame:
    """List the record's extent, its annotated episodes and noise, and what is detected."""
    labels = trial.subject.labels
    kinds = {
        "record": np.array([[0, len(labels)]]),
        "annotated": runs(shockable(labels)),
        "noise": runs(labels == UNREADABLE),
        "detected": trial.intervals + np.array([0, 1]),
    }
    rows = [(kind, *span / trial.lead.fs) for kind, spans in kinds.items() for span in spans]
    return pd.DataFrame(rows, columns=["kind", "start", "end"]).assign(record=trial.subject.name)


def failures(found: Validation, trials: Sequence[Trial], entries: Loaders) -> pd.DataFrame:
    """Return the worst window of the two records with most misses, and of those with most alarms.

    Each comes with its nearest training windows, which are drawn again from their records.
    """
    rows = []
    for missed in (True, False):
        ranked = [_worst(t, missed) for t in trials if (t.method, t.test) == (KNN, FOLDED)]
        for errors, _, second, trial in sorted(ranked, key=lambda row: row[:2], reverse=True)[:2]:
            case, record = trial.subject, entries[trial.subject.name]()
            at = (second + 0.5 + np.arange(-2, 2, 1 / record.fs)) * record.fs
            shown = {
                "record": case.name,
                "seconds": second + 0.5,
                "label": _window_names(trial)[second // scoring.SECONDS],
                "origin": KINDS[0],
                "samples": record.signal.take(at.astype(int), mode="clip"),
            }
            common = {
                "missed": missed,
                "of": case.name,
                "errors": errors,
                "vote": trial.votes[second],
            }
            rows += [common | each for each in (shown, *_nearest(found, trial, second, entries))]
    return pd.DataFrame(rows)


def _worst(trial: Trial, missed: bool) -> tuple[int, float, int, Trial]:
    """Return a record's errors of one kind, and how wrong its worst second is, and which."""
    truth = trial.subject.truth
    detected = scoring.window_detected(trial.intervals, trial.lead.length, trial.lead.fs)
    kind = shockable(truth) if missed else truth == OTHER
    wrong = kind & (detected != missed)
    seconds = np.flatnonzero(wrong if wrong.any() else kind) * scoring.SECONDS + 1
    harm: Floats = np.nan_to_num(np.abs(trial.votes[seconds] - missed), nan=-1)
    if not len(seconds) or harm.max() < 0:
        return -1, 0, 0, trial
    return int(wrong.sum()), harm.max(), int(seconds[harm.argmax()]), trial


def _nearest(found: Validation, trial: Trial, second: int, entries: Loaders) -> list[dict]:
    voter = found.voters[found.fold_of(trial.subject)]
    assert isinstance(voter, Neighbours)
    return [vars(each) for each in nearest_windows(voter.model, trial.lead, second, entries)]
