"""An unsteady flow, which moves every band in the column back and forth together.

Bands travel with the volume that has been pumped. So lines are straight again in the time that a
steady flow would have taken, which is the clock's time plus a lead that all of them share.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from eluto.techniques.columns._array.fitting import LineFit
from eluto_shared._arrays import Array

_HARMONICS = 3
_CANDIDATES = 6
_LEAST_CYCLES = 3
# The shares of the lines' misfit that shifting each frame must explain before a ripple is sought,
# and before the flow is called irregular; and the share of that which a ripple must explain.
_SHIFTED, _IRREGULAR, _PERIODIC = 0.2, 0.4, 0.3
# A ripple is kept while it explains this share of the misfit that is left.
_KEPT = 0.05
# A lead of less than this share of the briefest band's σ changes nothing.
_SLIGHT = 0.01
# No pump ripples by more. Noise beyond this many times the usual is lines not yet found.
_MOST_RIPPLE, _MOST_EXCESS = 0.6, 5.0
# The flow never falls below this share of its mean.
_SLOWEST = 0.05


class Flow:
    """A pump's periodic ripple, and an irregular lead for each row where that is not enough."""

    def __init__(self, lines: LineFit) -> None:
        self._lines, self._clock_s = lines, lines.binned.time_s
        self.frequency_hz, self._middle_s = 0.0, float(self._clock_s.mean())
        # The cosine and sine of each harmonic.
        self._terms_s = np.zeros(2 * _HARMONICS)
        self.irregular_s = np.zeros(len(self._clock_s))

    @property
    def ripple(self) -> float:
        """Half the swing of the flow, as a share of its mean."""
        phase = np.linspace(0, 1, 200) / (self.frequency_hz or 1)
        return float(np.ptp(np.gradient(self._ripple_s(phase), phase))) / 2

    def clock_s(self, steady_s: Array) -> Array:
        """When the ripple really brings a band to where a steady flow would at `steady_s`."""
        time_s = steady_s
        for _ in range(12 if self.frequency_hz else 0):
            time_s = steady_s - self._ripple_s(time_s)
        return time_s

    def fit(self, misfit: float) -> bool:
        """One step. Returns whether the lead has changed enough to fit the lines again."""
        lines = self._lines
        if not (misfit or self.frequency_hz):
            return False
        rate = np.gradient(lines.model, lines.time_s, axis=0) * lines.gain
        weighted = lines.whitened(rate)
        pull, weight = (weighted * lines.residual).sum(1), np.square(weighted).sum(1)
        slight_s = _SLIGHT * min(band.sigma for band in lines.bands)
        # A row tells its lead if it can see a shift of a tenth of a band's σ.
        telling = weight * (10 * slight_s) ** 2 > 1
        shifted = float((pull[telling] ** 2 / weight[telling] - lines.variance()).sum())
        before_s = lines.time_s
        unsteady = shifted > _SHIFTED * misfit > 0
        if unsteady and self._seek_ripple(rate, pull, weight, telling, shifted):
            return True
        if self.frequency_hz:
            self._refine_ripple(rate, slight_s, misfit)
            self._apply()
        settled = np.abs(lines.time_s - before_s).max() < slight_s
        if settled and misfit and shifted > _IRREGULAR * misfit:
            prior = (20 * slight_s) ** -2 * lines.residual.var()
            pull, weight = gaussian_filter1d([pull, weight], 0.7, axis=1)
            self.irregular_s += pull / (weight + prior)
            self._apply()
        return bool(np.abs(lines.time_s - before_s).max() >= slight_s)

    @property
    def is_steady(self) -> bool:
        return not (self.frequency_hz or self.irregular_s.any())

    def forget(self) -> None:
        self.frequency_hz, self._terms_s[:], self.irregular_s[:] = 0.0, 0, 0
        self._apply()

    def _seek_ripple(
        self, rate: Array, pull: Array, weight: Array, telling: Array, shifted: float
    ) -> bool:
        """Take the frequency that best explains the whole lead. Returns whether one was given up.

        An early choice may have been made for lines not yet found, so it is never final.
        """
        lead_s = self._lines.time_s - self._clock_s
        # Every line has a like say: the strongest alone is too brief to settle the frequency.
        say = np.minimum(np.median(weight[telling]) / weight.clip(1e-300), 1) * telling
        size = fft.next_fast_len(8 * len(pull))
        power = np.abs(fft.rfft(say * (pull + weight * lead_s), size))
        hz = fft.rfftfreq(size, self._lines.binned.step_s)
        span_s = np.ptp(self._clock_s[telling]).clip(1e-9)
        rising = np.diff(power * (hz > _LEAST_CYCLES / span_s)) > 0
        tops = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
        tried_hz = hz[tops[np.argsort(-power[tops])[:_CANDIDATES]]]
        tried_hz = tried_hz[np.abs(tried_hz - self.frequency_hz) * span_s > 0.5]
        if not len(tried_hz):
            return False
        waves = [self._waves(self._clock_s, each)[:2] for each in (self.frequency_hz, *tried_hz)]
        system, along = self._lines.shared_equations(np.vstack([*waves, lead_s])[:, :, None] * rate)
        along += system[:, -1]
        pairs = [slice(2 * index, 2 * index + 2) for index in range(len(waves))]
        held, *gains = (
            np.linalg.lstsq(system[p, p], along[p], rcond=1e-9)[0] @ along[p] for p in pairs
        )
        was_held = bool(self.frequency_hz)
        if max(gains) < _PERIODIC * shifted + was_held * held:
            return False
        if was_held:
            self.forget()
        self.frequency_hz = float(tried_hz[np.argmax(gains)])
        return was_held

    def _refine_ripple(self, rate: Array, slight_s: float, misfit: float) -> None:
        clock_s, step_hz = self._clock_s, 1 / np.ptp(self._clock_s)
        waves = self._waves(clock_s, self.frequency_hz)
        nudged = self._waves(clock_s, self.frequency_hz + 1e-4 * step_hz)
        waves = np.vstack([waves, self._terms_s @ (nudged - waves) / 1e-4])
        system, pull = self._lines.shared_equations(waves[:, :, None] * rate)
        # Harmonics that the rows can't resolve are left to this prior.
        prior = np.append(np.full(len(self._terms_s), (100 * slight_s) ** -2), 1)
        pull -= prior * np.append(self._terms_s, 0)
        step = np.linalg.solve(system + np.diag(prior), pull)
        self._terms_s += step[:-1]
        self.frequency_hz += float(np.clip(step[-1], -0.2, 0.2)) * step_hz
        explained = self._terms_s @ system[:-1, :-1] @ self._terms_s
        lines = self._lines
        excess = min(max(map(lines.excess_noise, lines.bands)), _MOST_EXCESS)
        chance = _KEPT * misfit + 100 * max(lines.variance(), excess**2)
        too_slight = np.linalg.norm(self._terms_s) < slight_s
        if too_slight or explained < chance or self.ripple > _MOST_RIPPLE:
            self.frequency_hz, self._terms_s = 0.0, 0 * self._terms_s

    def _waves(self, time_s: Array, frequency_hz: float) -> Array:
        orders = np.arange(1, _HARMONICS + 1)[:, None]
        turns = np.exp(2j * np.pi * orders * frequency_hz * (time_s - self._middle_s))
        turns *= orders * frequency_hz * self._lines.binned.step_s < 0.5
        return np.stack([turns.real, turns.imag], 1).reshape(2 * _HARMONICS, -1)

    def _ripple_s(self, time_s: Array) -> Array:
        return np.asarray(self._terms_s @ self._waves(time_s, self.frequency_hz))

    def _apply(self) -> None:
        time_s = self._clock_s + self._ripple_s(self._clock_s) + self.irregular_s
        creep_s = _SLOWEST * self._clock_s
        self._lines.retime(np.maximum.accumulate(time_s - creep_s) + creep_s)
