"""Where the person's usual beats go on, the rhythm is not shockable, whatever the windows say.

Each beat is averaged with its neighbours, which cancels what does not keep time with the heart.
The limits were set on `vfdb`, `cudb`, and the tuning half of `mitdb` with simulated shaking.
"""

import numpy as np

from ecglab.arrays import Floats, Mask
from ecglab.rhythm.windows import RATE

WAVE, _CENTRE = 40, 11  # samples at RATE: from 0.11 s before a complex to its T wave
_QRS = slice(_CENTRE - 7, _CENTRE + 8)
_REACH = 6  # samples by which a mark may miss the sharpest part of its complex
_NEIGHBOURS = 15  # beats that are averaged; a 9 s strip has about as many
_PEAK = 9  # samples in a running median, which removes peaks of up to 40 ms
_NARROW = 0.4  # of a complex's power is in its peaks: about 0.8 in sinus rhythm, and 0.1 in VT
_SMOOTH = 0.05  # with less, flutter can match a beat, so its own label must agree
_SLOW = 0.5  # seconds between beats; VT is mostly faster, and a pacemaker seldom is
_CLOCKWORK = 0.01  # seconds within which pacing spikes keep time, with the error that VF adds
_CLEAN, _FEWEST = 0.05, 8  # the highest vote beside a beat of the template, and how many it takes
_SPIKE = 0.1  # a template with less of its power outside its peaks may be a bare pacing spike
_PRESENT = 0.5  # of the mean complex's size; halfway between a beat and none
_VENTRICULAR = 0.8  # a beat with this share of V may start a brief run, so it is never usual
_LONGEST = 2.0  # seconds between usual beats, which spans an ectopic beat and its pause


def cut(samples: Floats, marks: Floats) -> tuple[Floats, Floats]:
    """Return each beat's time and (beats, `WAVE`) samples, for `marks` in seconds.

    Slow artefact pulls a mark aside, so a beat is timed where the lead bends most sharply.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to load

    at, lags = np.rint(marks * RATE).astype(int)[:, None], np.arange(WAVE) - _CENTRE
    bends = gaussian_filter1d(np.diff(samples.take(at + lags - 1, mode="clip"), 2) ** 2, 2)
    shift = bends[:, _CENTRE - _REACH : _CENTRE + _REACH + 1].argmax(axis=1) - _REACH
    before, top, after = (bends[np.arange(len(at)), _CENTRE + shift + k] for k in (-1, 0, 1))
    with np.errstate(all="ignore"):  # the vertex of a parabola, or none in a flat lead
        vertex = np.nan_to_num((before - after) / (2 * (before - 2 * top + after))).clip(-0.5, 0.5)
    waves = samples.take(at + shift[:, None] + lags, mode="clip")
    waves -= waves.mean(axis=1, keepdims=True)
    return (at[:, 0] + shift + vertex) / RATE, waves / (abs(waves).max(initial=0) or 1)


def goes_on(beats: np.ndarray, votes: Floats, most_mismatch: float) -> Mask:
    """Tell which seconds lie between usual beats, given each second's `votes`.

    A beat is usual if it is narrow and labelled so, or if it matches the clean seconds' beats.
    The label alone is not enough: VT that fills a strip gets it, as do pacing spikes in VF.
    """
    from scipy.ndimage import median_filter, percentile_filter, uniform_filter1d

    from ecglab.beats._shapes import detrended

    if len(beats) < 5:  # too few to tell how they keep time
        return np.zeros(len(votes), bool)
    times, share = beats["time"], beats["N"] + beats["S"]
    means = uniform_filter1d(beats["wave"], _NEIGHBOURS, axis=0, mode="mirror")
    labelled = uniform_filter1d(share, _NEIGHBOURS, mode="mirror") > 0.5
    slow = median_filter(np.diff(times, prepend=-np.inf), _NEIGHBOURS, mode="mirror") > _SLOW
    # Over two beats a heart's pace drifts by more than the error of the timing.
    drift = np.pad(abs(times[4:] - 2 * times[2:-2] + times[:-4]), 2, "reflect")
    paced = slow & (percentile_filter(drift, 33, _NEIGHBOURS) < _CLOCKWORK)
    usual = labelled & _peaked(means, _NARROW) & ~paced

    clean = (votes.take(times.astype(int), mode="clip") <= _CLEAN) & (share > 0.5)
    template = beats["wave"][clean].sum(axis=0, keepdims=True) / max(clean.sum(), 1)
    if clean.sum() >= _FEWEST and _blunt(template).var() > _SPIKE * template.var():
        # Slow shaking disturbs the slopes less, but a pacing spike alone can match those.
        whole = detrended(means - template).var(axis=1) / detrended(template).var()
        slopes = np.diff(means - template).var(axis=1) / np.diff(template).var()
        alike = (whole < most_mismatch) | ((slopes < most_mismatch) & ~paced)
        distinct = _peaked(template, _SMOOTH) | (share > 0.5)
        usual |= alike & ((slow & distinct) | _peaked(template, _NARROW))

    # Its neighbours must not vouch for a wave of VF. So each beat has to bend as their mean does.
    own, mean = (np.diff(waves[:, _QRS], 2) for waves in (beats["wave"], means))
    usual &= np.sum(own * mean, axis=1) > _PRESENT * np.sum(mean**2, axis=1)
    edges = np.r_[-np.inf, times[usual & (beats["V"] < _VENTRICULAR)], np.inf]
    return np.diff(edges)[np.searchsorted(edges, np.arange(len(votes)) + 0.5) - 1] < _LONGEST


def _blunt(waves: Floats) -> Floats:
    """Remove the narrow peaks from each row."""
    from scipy.ndimage import median_filter

    return median_filter(waves, (1, _PEAK))


def _peaked(waves: Floats, least: float) -> Mask:
    """Tell which complexes have over the share `least` of their power in narrow peaks."""
    peaks = (waves - _blunt(waves))[:, _QRS]
    return np.mean(peaks**2, axis=1) > least * waves[:, _QRS].var(axis=1)
