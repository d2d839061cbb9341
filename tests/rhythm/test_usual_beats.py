"""No shock where the usual beats go on, and no such excuse for VT or for a pacemaker in VF."""

from dataclasses import replace

import numpy as np
import pytest

from ecglab import detect_shock
from ecglab.datasets.records import read_record
from ecglab.rhythm import ShockModel
from ecglab.rhythm._usual import cut
from ecglab.rhythm.detector import read_rhythm
from ecglab.rhythm.scoring import covered
from ecglab.simulate.rhythms import simulate_rhythms

FS = 250
# Each wave of a beat: its time and width in seconds, and its height.
NARROW = [(-0.16, 0.025, 0.12), (0, 0.011, 1), (0.03, 0.01, -0.25), (0.24, 0.05, 0.28)]
BLOCKED = [(-0.18, 0.025, 0.12), (0, 0.016, 1), (0.06, 0.025, 0.8), (0.28, 0.06, -0.4)]
RACING = [(-0.06, 0.01, 0.2), (0, 0.005, 1), (0.014, 0.005, -0.6), (0.1, 0.03, 0.7)]
SPIKE = [(0, 0.004, 1)]
PACED = [*SPIKE, (0.07, 0.03, 0.6), (0.33, 0.06, -0.3)]


def heart(waves, rate, seconds, scatter=0.03):
    """SIMULATED beats at `rate` a minute, whose intervals vary by the share `scatter`."""
    rng, t = np.random.default_rng(0), np.arange(seconds * FS)[:, None] / FS
    times = np.cumsum(rng.normal(1, scatter, 5 * seconds)) * 60 / rate - 0.4
    lead = sum(h * np.exp(-0.5 * ((t - times - at) / w) ** 2).sum(axis=1) for at, w, h in waves)
    return lead + rng.normal(0, 0.01, len(t))


def shaken(lead, start, stop, height=0.6):
    t = np.arange(len(lead)) / FS
    size = height * np.minimum(t - start, stop - t).clip(0, 1)
    return lead + size * np.sin(2 * np.pi * 4.7 * t + np.sin(t))


def seconds_found(lead):
    """The shockable seconds without the rule, and with it."""
    reading = read_rhythm(lead, FS)
    both = replace(reading, most_mismatch=None), reading
    return [covered(each.intervals, len(lead)).sum() / FS for each in both]


@pytest.mark.parametrize(
    "lead",
    [
        shaken(heart(NARROW, 80, 50), 12, 38),
        shaken(heart(NARROW, 80, 50, scatter=0), 12, 38),
        shaken(heart(NARROW, 90, 50, scatter=0.2), 12, 38),
        shaken(heart(NARROW, 128, 50), 12, 38),
        shaken(heart(BLOCKED, 75, 50), 12, 38),
        shaken(heart(NARROW, 80, 9), -1, 10, 0.4),
        heart(RACING, 210, 20, scatter=0.005),
        heart(RACING, 210, 9, scatter=0.005),
    ],
    ids=["shaken", "steady", "irregular", "fast", "wide", "shaken strip", "racing", "racing strip"],
)
def test_usual_beats_overrule_the_windows(lead):
    before, after = seconds_found(1 - 1e-6 * lead)  # unit, offset and polarity do not matter
    assert (before > 8, after) == (True, 0)


@pytest.mark.parametrize("seconds", [9, 60])
@pytest.mark.parametrize("rate", [140, 170, 220])
def test_wide_tachycardia_that_fills_the_record_stays_shockable(rate, seconds):
    lead = heart([(0, 0.04, 1), (0.16, 0.055, -0.6)], rate, seconds, scatter=0.01)
    assert seconds_found(lead)[1] > seconds - 1


@pytest.mark.parametrize("paced_before", [0, 20])
@pytest.mark.parametrize("seconds", [9, 40])
def test_a_pacemakers_spikes_do_not_excuse_fibrillation(seconds, paced_before):
    vf = simulate_rhythms([("VF", seconds)], FS, 1)[0][:, 0]
    paced, spikes = (heart(waves, 70, paced_before + seconds, 0) for waves in (PACED, SPIKE))
    onset = paced_before * FS
    assert seconds_found(3 * np.r_[paced[:onset], spikes[onset:] + vf / 4])[1] > seconds - 2


def test_fibrillation_that_starts_under_a_shaken_cable_is_found_from_its_onset():
    lead = simulate_rhythms([("N", 40), ("VF", 20)], FS, 0)[0][:, 0]
    ((start, end),) = detect_shock(shaken(lead, 15, 42), FS) / FS
    assert (start, end) == pytest.approx((40, 60), abs=2)


def test_the_windows_alone_do_not_heed_the_beats():
    assert detect_shock(heart(RACING, 210, 9), FS, windows_only=True).size


def test_only_the_shipped_model_is_overruled():
    lead, shipped = heart(RACING, 210, 9), ShockModel.shipped()
    assert not detect_shock(lead, FS, replace(shipped)).size
    assert detect_shock(lead, FS, replace(shipped, points=shipped.points + 1e-6)).size


def test_a_beat_is_timed_between_samples_from_a_mark_that_is_off():
    rng, t = np.random.default_rng(0), np.arange(3000)[:, None] / 100
    true = np.arange(1, 29) + rng.random(28) / 10
    lead = np.exp(-0.5 * ((t - true) / 0.014) ** 2).sum(axis=1)
    times, _ = cut(lead, true + rng.uniform(-0.04, 0.04, 28))
    np.testing.assert_allclose(times, true, atol=0.002)


def test_beats_that_were_stored_without_their_waves_overrule_nothing():
    reading = read_rhythm(heart(RACING, 210, 9), FS)
    stored = replace(reading.lead, _beats=reading.lead._beats[["at", *"NSVQ"]])
    assert replace(reading, lead=stored).intervals.size


@pytest.mark.parametrize(("name", "start"), [("602", 1385), ("421", 1361), ("611", 1670)])
def test_real_tachycardia_whose_beats_are_labelled_usual_stays_shockable(real, name, start):
    strip = read_record(real("vfdb") / name).signal[start * FS : (start + 9) * FS]
    assert seconds_found(strip)[1] > 8
