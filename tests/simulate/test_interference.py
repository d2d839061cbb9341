import numpy as np
import pytest
from scipy.stats import kurtosis

from ecglab import InputError
from ecglab.simulate import KINDS, add_interference, interference


def band_share(noise, fs, low, high):
    power, f = abs(np.fft.rfft(noise)) ** 2, np.fft.rfftfreq(noise.size, 1 / fs)
    return power[(f >= low) & (f <= high)].sum() / power.sum()


@pytest.mark.parametrize("kind", [*KINDS, ["white", "mains"], {"drift": 1, "white": 3}])
def test_the_expected_snr_is_the_one_asked_for(kind):
    signal = 7 + 3 * np.sin(np.arange(1000) / 9)  # the offset is no part of the power
    noise = [add_interference(signal, 500, kind, 6, seed=seed) - signal for seed in range(600)]
    assert 10 * np.log10(signal.var() / np.mean(np.square(noise))) == pytest.approx(6, abs=0.4)


def test_white_noise_is_gaussian_and_flat():
    noise = interference("white", 100_000, 500)
    assert kurtosis(noise) == pytest.approx(0, abs=0.06)
    assert band_share(noise, 500, 0, 125) == pytest.approx(0.5, abs=0.01)


def test_drift_is_the_running_sum_of_white_noise():
    n, fs, power = 100_000, 250, 3.0
    r = np.diff(interference("drift", n, fs, power), prepend=0) * fs
    assert n * r.var() / (2 * fs**2) == pytest.approx(power, rel=0.02)
    assert abs(np.corrcoef(r[1:], r[:-1])[0, 1]) < 0.01


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_is_one_line_with_a_random_phase(hertz):
    draws = [interference("mains", 500, 500, seed=seed, mains=hertz) for seed in range(200)]
    assert band_share(draws[0], 500, hertz, hertz) == pytest.approx(1)
    assert np.mean(draws, axis=0).std() < 0.15


def test_muscle_is_fast_and_motion_slow():
    assert band_share(interference("muscle", 30_000, 500), 500, 15, 250) > 0.95
    assert band_share(interference("motion", 30_000, 500), 500, 0, 10) > 0.9


def test_a_mix_shares_the_power():
    noise = interference({"mains": 3, "white": 1}, 50_000, 500)
    assert band_share(noise, 500, 50, 50) == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides(kind):
    first, same, other = (interference(kind, 300, 500, seed=seed) for seed in (1, 1, 2))
    assert (first == same).all()
    assert not np.allclose(first, other)
    assert [interference(kind, n, 500).size for n in (0, 1, 2)] == [0, 1, 2]


def test_each_lead_gets_its_own_noise_and_keeps_its_gaps():
    clean = np.sin(np.arange(20_000) / 9)[:, None] * [1, 100]
    clean[5, 0] = np.nan
    before = clean.copy()
    noise = add_interference(clean, 500, "white", 0) - clean
    np.testing.assert_array_equal(clean, before)
    assert np.isnan(noise).sum() == 1
    np.testing.assert_allclose(np.nanvar(noise, axis=0), [0.5, 5000], rtol=0.05)
    assert abs(np.corrcoef(noise[6:].T)[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"kind": "pink"}, "choose white, drift"),
        ({"kind": []}, "share"),
        ({"kind": {"white": -1}}, "share of white"),
        ({"snr": np.nan}, "SNR"),
        ({"seed": -1}, "seed"),
        ({"kind": "mains", "fs": 100}, "no definite power"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        add_interference(**{"signal": [0, 1, 0], "fs": 500, "kind": "white", "snr": 0} | change)
