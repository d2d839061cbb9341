import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import InputError, baseline, read
from ecglab.simulate.rhythms import simulate_rhythms

NORMAL = simulate_rhythms([("N", 120)])[0][:, 0]
T = np.arange(len(NORMAL)) / 360


@given(
    st.integers(0, 99),
    st.sampled_from([1, -200, 1e-3]),
    st.floats(-2000, 2000),
    st.sampled_from([125, 250, 360]),
)
def test_a_steady_lead_rests_at_its_offset(seed, gain, offset, fs):
    lead = simulate_rhythms([("N", 30)], fs, seed)[0][:, 0]
    value, valid = baseline(gain * lead + offset, fs)
    assert valid is True
    assert abs(value - offset) < 0.025 * abs(gain)


def test_the_mode_is_nearer_than_the_mean_or_median():
    lead = np.tile(np.r_[np.zeros(140), 5 * np.hanning(12), np.hanning(148)], 30)
    assert abs(baseline(lead, 360)[0]) < 1e-9 < np.median(lead) < lead.mean()


@pytest.mark.parametrize(
    "change",
    [
        T / 120,
        0.5 * (T > 60),
        0.5 * (T > 108),
        0.6 * np.sin(2 * np.pi * 0.25 * T),
        0.5 * np.sin(T / 5),
    ],
    ids=["drift", "step", "late step", "quick wander", "slow wander"],
)
def test_a_moving_level_does_not_hold(change):
    assert baseline(NORMAL + change, 360)[1] is False


@pytest.mark.parametrize(
    "script", [[("VF", 30)], [("VFL", 5)], [("N", 300), ("VF", 15), ("N", 300)]]
)
def test_fibrillation_has_no_baseline(script):
    assert baseline(simulate_rhythms(script)[0][:, 0], 360)[1] is False


def test_hum_hiss_and_gaps_do_not_move_it():
    lead = (
        NORMAL + 0.1 * np.sin(2 * np.pi * 50 * T) + np.random.default_rng(0).normal(0, 0.05, len(T))
    )
    lead[5000:9000] = np.nan
    assert baseline(lead, 360) == (pytest.approx(0, abs=0.03), True)


@pytest.mark.parametrize("length", [1, 2, 5000])
def test_a_constant_is_its_own_baseline(length):
    assert baseline(np.full(length, -0.145), 360) == (-0.145, True)


@pytest.mark.parametrize("signal", [[], [np.nan, np.nan]])
def test_no_samples(signal):
    with pytest.raises(InputError, match="no samples"):
        baseline(signal, 360)


def test_real_records(real):
    assert baseline(read(real("mitdb") / "100")[0], 360)[1]
    assert not baseline(read(real("vfdb") / "422")[0][1600 * 250 : 1660 * 250], 250)[1]
