"""One pass of training that walks forward in time, and stops at each trial gap to be tested."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ecglab.arrays import Floats, Indices
from ecglab.reconstruction.auto._artefacts import ArtefactDetector
from ecglab.reconstruction.auto._backups import Backup
from ecglab.reconstruction.auto.experts import LEVEL, Experts
from ecglab.reconstruction.auto.features import MEMORY, Features, beat_length
from ecglab.reconstruction.auto.network import Recipe, Trainer, recent_rows, ridge
from ecglab.reconstruction.linear.adaptive import ORDERS
from ecglab.reconstruction.linear.least_squares import LeastSquares
from ecglab.reconstruction.linear.regressors import Regressors

TRIAL_SECONDS = 30.0
MAX_INPUTS = 12
_PROGRESS = 0.35, 0.47, 0.59, 1.0  # share of the steps done at each trial gap, and at the end
_FEWEST_ROWS = 100
_ROW_RATE = 125.0  # rows a second; denser ones add time but little information
_QUICK = 0.03  # seconds in which an ECG changes by its standard deviation, or less
_SLOW = 1.5  # times slower than that, a target is a pulse or a breath
_ENVELOPE_DRIFT = 0.2  # the `Recipe.drift` of a network that sees the envelopes
_BACKUP = Recipe(0.06, drift=0.2, fine_tuning=0.0)
_BACKUP_STEPS = 200, 0.12  # for all the backups together: this many, and this share of a network's
_SNIPPETS = 9000  # the most that the artefact detector learns from
# Chosen on earlier gaps of the patients, and on bidmc and mitdb, with 10 to 120 s known.
_CAUTION = 6.0  # in units of an input's variance; more gained nothing, and let motion through
_THIN = 30.0, 180.0  # known seconds: all that caution up to the first, none from the second
_RLS_MEMORY, _RLS_SAMPLES = 16.0, 2000  # seconds and least samples: the best linear λ of 0.9995
_ERROR_SPAN = 0.6  # seconds over which an error is averaged, to tell if the inputs were sound


def slowness(target: Floats, fs: float) -> float:
    """Return how many times more slowly than an ECG a standardised `target` changes, 1 to 10.

    Examples
    --------
    >>> [round(slowness(2**0.5 * np.sin(np.arange(5000) * w / 125), 125)) for w in (50, 11, 2)]
    [1, 3, 10]
    """
    lag = max(1, round(fs / _ROW_RATE))
    known = target[~np.isnan(target)]
    speed = np.sqrt(np.mean((known[lag:] - known[:-lag]) ** 2)) * fs / lag
    return float(1 / np.clip(speed * _QUICK, 0.1, 1))


class Training:
    """The training rows of one target, and the experts that learn from them.

    Parameters
    ----------
    target : ndarray, shape (n,)
        Standardised, NaN where missing.
    inputs : ndarray, shape (n, k)
    columns : sequence of int
        The inputs that may be used.
    """

    def __init__(
        self,
        target: Floats,
        inputs: Floats,
        fs: float,
        columns: Sequence[int],
        rng: np.random.Generator,
    ) -> None:
        self.target, self._fs, self._rng = target, fs, rng
        known = np.flatnonzero(~np.isnan(target))
        slower = slowness(target, fs)  # a slow target needs fewer rows, unless it is also short
        self._sparser = min(slower, 3, max(1, len(known) / fs / 30))
        stride = max(1, round(fs / _ROW_RATE * self._sparser))
        # A fixed stride could meet mains hum at the same phase every time.
        picks = np.arange(0, len(known) - stride + 1, stride)
        self._rows, self._rate = known[picks + rng.integers(stride, size=len(picks))], fs / stride
        memory, enough = min(MEMORY, len(known) / fs / 12), min(len(picks) / 3, 60 * self._rate)
        self.features = self._choose_inputs(inputs, columns, memory, max(enough, _FEWEST_ROWS))
        if not len(self.features.columns):  # a little of an input is better than none
            self.features = self._choose_inputs(inputs, columns, min(memory, 0.25), _FEWEST_ROWS)
        self.signals = self.features.standardise(inputs)
        if slower > _SLOW:
            self.features = replace(self.features, beat=beat_length(self.signals, fs))

    def _choose_inputs(
        self, inputs: Floats, columns: Sequence[int], memory: float, enough: float
    ) -> Features:
        """Take the inputs that explain most, while `enough` rows have them all, and keep those."""
        ranked = []
        for column in columns:
            one = Features.fit(inputs, np.array([column]), self._fs, memory)
            rows = one.at(one.standardise(inputs), self._rows, np.float32)
            whole = ~np.isnan(rows @ np.ones(rows.shape[1], np.float32))
            if whole.any() and np.ptp(rows[whole, 0]):
                some = np.flatnonzero(whole)[:: whole.sum() // 4000 + 1]
                design, target = rows[some], self.target[self._rows[some]]
                estimate = design @ ridge(design, target, np.ones(len(target)), 1e-3)
                ranked.append((-np.sum(estimate * target), column, whole))
        usable, chosen = np.ones(len(self._rows), bool), list[int]()
        for _, column, whole in sorted(ranked, key=lambda entry: entry[:2]):
            if len(chosen) < MAX_INPUTS and np.sum(usable & whole) >= enough:
                usable &= whole
                chosen.append(column)
        self._rows = self._rows[usable]
        known = ~np.isnan(self.target)
        return Features.fit(inputs, np.array(sorted(chosen), np.int64), self._fs, memory, known)

    def walk(
        self, recipes: Sequence[Recipe], effort: float, guarded: bool = False
    ) -> Iterator[tuple[Experts, Indices]]:
        """Yield the experts just before each trial gap with its samples; last, the final ones.

        If `guarded`, those have an artefact detector and backups.
        """
        rows, rate = self._rows, self._rate
        features = self.features.at(self.signals, rows, np.float32)
        np.nan_to_num(features, copy=False)  # an envelope may be missing where its input is not
        target = self.target[rows].astype(np.float32)
        experts = self._feature_statistics(features)
        features -= experts.centre.astype(np.float32)
        steps = self._steps(effort)
        plain, trainers = features[:, : self.features.plain], []
        for i, recipe in enumerate(recipes):
            # Envelopes help with some patients and mislead with others, so the first network goes
            # without them, and the trial gaps decide.
            seen = features if i else plain
            if seen.shape != plain.shape:
                recipe = recipe._replace(drift=_ENVELOPE_DRIFT)
            emphasis = self.features.emphasis(self._fs, recipe.fade)[: len(seen.T), : len(seen.T)]
            trainers.append(Trainer(seen, target, rate, emphasis, recipe, steps, self._rng))
        stops = self._stops()
        times = np.append(rows, rows[-1] + 1)[stops]
        filters = self._rls(times)
        for i, (stop, progress) in enumerate(zip(stops, _PROGRESS, strict=True)):
            recent, weights = recent_rows(stop, 100 * rate)
            design = np.column_stack([plain[recent], np.ones(len(weights), np.float32)])
            linear = ridge(design, target[recent], weights, 1e-4)
            trial = np.arange(times[i], times[min(i + 1, len(times) - 1)])
            rls, offset = next(filters)
            fitted = replace(
                experts,
                networks=tuple(trainer.train(stop, progress) for trainer in trainers),
                linear=np.insert(linear, -1, np.zeros(features.shape[1] - plain.shape[1])),
                rls=rls,
                _rls_offset=offset,
                level=float(
                    np.average(target[:stop], weights=np.exp(np.arange(-stop, 0) / 33 / rate))
                ),
            )
            if guarded and progress == 1 and plain.size:
                backups = tuple(self._fit_backups(plain, target, effort))
                fitted = replace(fitted, _detector=self._fit_detector(fitted), _backups=backups)
            yield fitted, trial[~np.isnan(self.target[trial])]

    def _steps(self, effort: float) -> int:
        # More rows bear more passes over them before they are learnt by heart. Thinned
        # rows stand for most of those that were skipped.
        worth = len(self._rows) * self._sparser**0.8
        return max(round(effort * (250 + worth**1.5 / 8000)), 8)

    def _stops(self) -> Indices:
        """Return the rows at which the trial gaps start, and then the number of rows."""
        length = min(max(round(TRIAL_SECONDS * self._rate), 30), len(self._rows) // 8)
        return len(self._rows) - length * np.arange(len(_PROGRESS))[::-1]

    def _fit_backups(self, plain: Floats, target: Floats, effort: float) -> Iterator[Backup]:
        """Yield a network for each input on its own, if there are several."""
        count, first = self.signals.shape[1], self._stops()[0]
        total = effort * _BACKUP_STEPS[0] + _BACKUP_STEPS[1] * self._steps(effort)
        steps, width = max(round(total / count), 8), plain.shape[1] // count
        emphasis = self.features.emphasis(self._fs, _BACKUP.fade)[:width, :width]
        for features in np.hsplit(plain, count) if count > 1 else ():
            trainer = Trainer(features, target, self._rate, emphasis, _BACKUP, steps, self._rng)
            errors = trainer.train(first, 0.6)(features[first:]).mean(axis=1) - target[first:]
            error = np.median([np.mean(part**2) for part in np.array_split(errors, 3)])
            yield Backup(trainer.train(len(target), 1), float(error) + 1e-12)

    def _fit_detector(self, experts: Experts) -> ArtefactDetector:
        """Return a detector that takes for sound whatever let the `experts` explain the target.

        That includes ectopic beats, and wander that the target shares. It excludes the artefacts
        in the known signal.
        """
        from scipy.ndimage import uniform_filter1d

        stride = len(self._rows) // _SNIPPETS + 1
        picks = np.arange(0, len(self._rows) - stride + 1, stride)
        rows = self._rows[picks + self._rng.integers(stride, size=len(picks))]
        target, span = self.target[rows], max(round(_ERROR_SPAN * self._rate / stride), 4)
        estimate = experts.predict(self.signals, rows).estimates[:, :LEVEL].mean(axis=1)
        error = uniform_filter1d((target - estimate) ** 2, span)
        power = uniform_filter1d((target - np.median(target)) ** 2, span)
        sound = rows[error <= np.maximum(4 * np.median(error), power / 2)]
        ecg = np.array([slowness(signal, self._fs) <= _SLOW for signal in self.signals.T], bool)
        bounds = np.quantile(self.target[sound], [0.0002, 0.9998])
        detector = ArtefactDetector.fit(self.signals, sound, self._fs, ecg, bounds)
        return replace(detector, caution=self._caution(sound))

    def _caution(self, rows: Indices) -> tuple[float, ...]:
        """Return the unusual power to let pass in each input, as so little signal is known.

        A few seconds show no ectopic beat and little wander. An input that follows the target
        closely at the sound `rows` will share those with it, and is then worth passing on.
        """
        signals = np.column_stack([self.target[rows], self.signals[rows]])
        covariance = np.cov(signals.T)
        shared = covariance[0, 1:] ** 2 / (covariance[0, 0] * covariance.diagonal()[1:] + 1e-12)
        most = np.interp(np.log(len(self._rows) / self._rate), np.log(_THIN), [_CAUTION, 0])
        return tuple((most * shared).tolist())

    def _feature_statistics(self, features: Floats) -> Experts:
        """Return experts that know the range of the features, and nothing of the target."""
        centre = features.mean(axis=0, dtype=float)
        sample = features[:: len(features) // 8000 + 1] - centre
        covariance = sample.T @ sample / len(sample)
        precision = np.linalg.inv(covariance + 1e-4 * np.eye(len(centre)))
        power, axes = np.linalg.eigh(covariance[: self.features.plain, : self.features.plain])
        axes = np.pad(axes, [(0, len(centre) - len(axes)), (0, 0)])  # envelopes do not count
        novelty = axes[:, -64:] / np.sqrt(power[-64:].clip(0) + 0.02)
        novelty /= np.quantile(np.linalg.norm(sample @ novelty, axis=1), 0.99) or 1
        return Experts(self.features, centre, precision, novelty, (), np.empty(0), np.empty(0), 0)

    def _rls(self, times: Indices) -> Iterator[tuple[Floats, float]]:
        """Yield the coefficients and the offset of RLS, solved directly, at each of `times`."""
        inputs, start = self.signals.shape[1], 0
        signals = np.column_stack([np.nan_to_num(self.signals), np.ones(len(self.signals))])
        regressors = Regressors(signals, (*[ORDERS] * inputs, 0))
        damaged = np.convolve(np.isnan(self.signals).any(axis=1), np.ones(ORDERS + 1))[:-ORDERS]
        target = np.where(damaged, np.nan, self.target)
        solver = LeastSquares(regressors.taps, 1 - 1 / max(_RLS_MEMORY * self._fs, _RLS_SAMPLES))
        for stop in times:
            solver.learn(regressors, target, start, stop)
            start, (*taps, offset) = stop, solver.coefficients
            yield np.reshape(taps, (inputs, ORDERS + 1)), float(offset)
