import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglab import InputError, zero_crossings


def by_definition(f, sigma, zero):
    """The formula as written, with no cut-off, in 60 digits."""
    with localcontext(prec=60):
        s = Decimal(sigma)
        scale = s * Decimal(2 * math.pi).sqrt()
        g = [(-Decimal(d * d) / (2 * s * s)).exp() / scale for d in range(len(f))]
        side = [
            sum(Decimal(x) * g[abs(i - j)] for j, x in enumerate(f)) - Decimal(zero)
            for i in range(len(f))
        ]
        return [i for i in range(1, len(f)) if side[i - 1] * side[i] < 0]


@given(
    st.integers(0, 999),
    st.integers(1, 150),
    st.sampled_from([0.1, 0.4, 1, 2.5, 9, 400]),
    st.floats(-1, 1),
)
def test_agrees_with_the_definition(seed, length, sigma, zero):
    f = np.random.default_rng(seed).normal(size=length).tolist()
    assert zero_crossings(f, sigma, zero).tolist() == by_definition(f, sigma, zero)


@pytest.mark.parametrize("sigma", [0.7, 5, 600])
def test_a_long_record_agrees_with_direct_convolution(sigma):
    f = np.random.default_rng(0).normal(size=140_000)
    g = np.exp(-0.5 * (np.arange(-int(9 * sigma), int(9 * sigma) + 1) / sigma) ** 2)
    side = np.convolve(f, g / (sigma * math.sqrt(2 * math.pi)), "same") - 0.01
    wanted = np.flatnonzero(side[:-1] * side[1:] < 0) + 1
    assert np.array_equal(zero_crossings(f, sigma, 0.01), wanted)


def test_touching_the_level_is_no_crossing():
    assert zero_crossings([1, 0, -1, 1, 0, 1], 0, 0).tolist() == [3]


def test_the_record_is_zero_outside():
    assert zero_crossings(np.full(200, 1000.0), 5, 900).tolist() == [6, 194]


def test_a_narrow_kernel_is_not_rescaled():
    # G(0) is 3.99 at σ = 0.1, which lifts the 1 above the level.
    assert zero_crossings([0, 1, 0], 0.1, 3).tolist() == [1, 2]


def test_far_tails_decide_where_nothing_else_does():
    f = np.zeros(300)
    f[100], f[161] = 1, -1
    assert zero_crossings(f, 2, 0).tolist() == [131]


@pytest.mark.parametrize("level", [0, 1024, -0.145])
def test_rounding_makes_no_crossings_on_a_flat_stretch(level):
    f = np.full(5000, float(level))
    f[2500] += 1
    assert not [i for i in zero_crossings(f, 3, level) if 200 < i < 4800]


def test_tiny_values_still_cross():
    assert zero_crossings([1e-200, -1e-200], 0, 0).tolist() == [1]


@pytest.mark.parametrize("sigma", [0, 2])
def test_missing_samples_hide_only_their_own_crossings(sigma):
    f = np.sin((np.arange(400) + 0.5) * np.pi / 50)
    f[140:160] = np.nan
    assert zero_crossings(f, sigma, 0).tolist() == [50, 100, 200, 250, 300, 350]


@pytest.mark.parametrize("sigma", [0, 1e-320, 3, 1e300])
@pytest.mark.parametrize("f", [[], [1], [np.nan] * 3, [2, 2, 2]])
def test_degenerate_signals_have_none(f, sigma):
    assert zero_crossings(f, sigma, 0).size == 0


@pytest.mark.parametrize(("sigma", "zero"), [(-1, 0), (np.nan, 0), (1, np.inf), ("wide", 0)])
def test_bad_parameters(sigma, zero):
    with pytest.raises(InputError):
        zero_crossings([1, -1], sigma, zero)
