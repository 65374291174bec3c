"""What detectors do to the signal: uneven gain, drift, saturation, clipping and stray patches."""

import numpy as np
from scipy import ndimage

from eluto.techniques._search.band import HEIGHT, Band
from eluto.techniques.columns._array.fitting import LineFit
from eluto_shared._arrays import Array, robust_sd

_GAIN_SD = 0.05
_SMOOTH_DEGREE = 7
# A reading is foreign when it is this many times the noise, and this share of the model, too far.
_FOREIGN_Z, _FOREIGN_SHARE = 7, 0.15
# A clipped reading counts as a lower limit until the model reaches this share of it.
_REACHED = 0.6
# Drift is what lasts this many times a broad band's σ, and is this many times the noise.
_DRIFT_SIGMAS, _DRIFTING = 6, 2.5
# It must also be this share of the residual's variance.
_DRIFT_SHARE = 0.1
_POWERS = np.array([2, 4])
# Saturation is believed when it explains this many times the misfit that it leaves, and costs the
# highest reading this share.
_EXPLAINS, _LEAST_LOSS = 0.7, 0.01


class Gains:
    """Each bin's gain, from the bands themselves.

    From bin to bin it shows plainly. Its smooth part can be traded against the lines' own
    parameters, so that part is solved together with them, once nearly all the lines are known.
    """

    def __init__(self, lines: LineFit) -> None:
        self._lines, place = lines, lines.place
        powers = np.polynomial.legendre.legvander(place, min(_SMOOTH_DEGREE, len(place) // 4))
        # [mode, bin], orthogonal, with a mean square of 1.
        self._modes = np.linalg.qr(powers)[0].T * np.sqrt(len(place))
        self._rough, self._smooth = np.zeros(len(place)), np.zeros(len(self._modes) - 2)

    def fit_rough(self) -> None:
        lines = self._lines
        swing = (lines.model - lines.level(lines.model)) * lines.weights.reading / lines.gain
        prior = (lines.residual.var() + 1) / _GAIN_SD**2
        pull = (swing * lines.residual).sum(0) - prior * self._rough
        rough = self._rough + pull / (np.square(swing).sum(0) + prior)
        self._rough = rough - (self._modes @ rough) @ self._modes / len(rough)
        self._apply()

    def fit_smooth(self) -> None:
        # A level is in the bands' heights, and a tilt in their fade.
        system, pull = self._lines.shared_equations(self._lines.model * self._modes[2:, None])
        prior = len(pull) / _GAIN_SD**2
        self._smooth += np.linalg.solve(
            system + prior * np.eye(len(pull)), pull - prior * self._smooth
        )
        self._apply()

    def forget(self) -> None:
        self._rough[:], self._smooth[:] = 0, 0
        self._apply()

    def _apply(self) -> None:
        self._lines.gain = (1 + self._rough + self._smooth @ self._modes[2:]).clip(0.05)
        self._lines.refresh()


class Saturation:
    """A response that flattens as absorbance rises, as stray light makes it.

    A reading s, as a share of the highest, stands for s + a·s² + b·s⁴.
    """

    def __init__(self, lines: LineFit) -> None:
        self._lines, self._terms = lines, np.zeros(len(_POWERS))

    @property
    def loss(self) -> float:
        """The share by which the highest reading was too low."""
        return float(1 - 1 / (1 + self._terms.sum()))

    def fit(self, misfit: float) -> bool:
        """One step. Returns whether the signal has changed enough to fit the lines again."""
        lines = self._lines
        if not (misfit or self._terms.any()):
            return False
        above = (lines.binned.signal - lines.offset).clip(0)
        top = float(above[lines.used].max())
        # The model stands in for the readings, whose noise would favour flattening them.
        shares = np.linspace(0, 1, 65)
        true = np.maximum.accumulate(shares + self._terms @ shares ** _POWERS[:, None])
        expected = np.interp(lines.model * lines.gain / top, true, shares)
        system, pull = lines.shared_equations(-top * expected ** _POWERS[:, None, None])
        step = np.linalg.lstsq(system, pull, rcond=1e-9)[0]
        terms = self._terms + step / max(np.abs(step).max(), 1)
        explained = terms @ system @ terms
        left = max(float(misfit - step @ pull), 0) + 100 * lines.variance()
        believed = terms.sum() > _LEAST_LOSS and explained > _EXPLAINS * left
        if not (believed or self._terms.any()):
            return False
        step, self._terms = terms * believed - self._terms, terms * believed
        added = np.tensordot(self._terms, (above / top) ** _POWERS[:, None, None], 1)
        lines.signal = lines.binned.signal + top * added
        lines.refresh()
        return bool(np.abs(step).max() > 0.005)


def fit_drift(lines: LineFit) -> None:
    """Each bin's own slow baseline, where neighbours drift apart by more than their noise."""
    weight = lines.binned.row_weight[:, None] * lines.binned.bin_weight * lines.used
    rows = _drift_sigma_s(lines) / lines.binned.step_s

    def slow(values: Array) -> Array:
        # Three boxes are nearly a Gaussian, and take no longer for being wide.
        for _ in range(3):
            values = ndimage.uniform_filter1d(values, 2 * int(rows) + 1, axis=0)
        return values

    if not lines.drift.any():
        # Bands and bubbles are smooth from bin to bin, so a second difference shows drift alone.
        rough = robust_sd(np.diff(slow(lines.residual), 2, axis=1)) ** 2 / 6
        if rough < max(_DRIFTING**2 / (3.5 * rows), _DRIFT_SHARE * lines.residual.var()):
            return
    total = slow(weight**2).clip(1e-9 * weight.max() ** 2)
    lines.drift = slow(lines.drift)
    for _ in range(3):
        lines.refresh()
        # Lines that are still to be found must not pass for drift.
        limit = 3 * np.sqrt(lines.variance())
        lines.drift += slow(lines.residual.clip(-limit, limit) * weight) / total
    lines.refresh()


def may_be_drift(lines: LineFit, band: Band) -> bool:
    """Whether a band is nearly as slow as the drift, and no higher. Each could cancel the other."""
    if not (lines.bands and lines.drift.any()) or band.sigma < _drift_sigma_s(lines) / 3:
        return False
    return bool(band.values[HEIGHT] < _DRIFTING * lines.drift.std())


def _drift_sigma_s(lines: LineFit) -> float:
    # The very broadest band may only stand in for the drift.
    sigmas_s = [band.sigma for band in lines.bands]
    return _DRIFT_SIGMAS * float(np.quantile(sigmas_s, 0.75, method="lower"))


def leave_out_clipped(lines: LineFit) -> bool:
    """Those clipped readings that the lines account for. Returns whether that has changed."""
    if (clipped := lines.binned.clipped) is None:
        return False
    clipped = clipped & (lines.model * lines.gain > _REACHED * (lines.signal - lines.offset))
    changed = np.count_nonzero(clipped != lines.clipped)
    lines.clipped = clipped
    lines.refresh()
    return bool(changed)


def set_foreign_aside(lines: LineFit) -> None:
    """Leave out patches that belong to no line, such as a bubble, so that they pull on none."""
    bins = lines.binned.bin_weight
    weight = lines.binned.row_weight[:, None] * bins * ~lines.clipped
    for _ in range(3):
        left = np.nan_to_num(lines.unexplained()) * weight
        # A patch has shifted its frames' mean, and its bins', but not their medians.
        left -= np.median(left / bins, axis=1, keepdims=True) * bins
        left -= np.median(left, axis=0)
        near = lines.model.max(1, keepdims=True) * bins * lines.gain
        limit = _FOREIGN_Z * max(robust_sd(left), 1) + _FOREIGN_SHARE * near
        patches = (np.abs(left) > limit) & (weight > 0)
        # What crosses most of the array is a line still to be found.
        labels, _ = ndimage.label(patches, np.ones((3, 3)))
        for number, box in enumerate(ndimage.find_objects(labels), 1):
            if box[1].stop - box[1].start > len(lines.place) / 2:
                patches[box] &= labels[box] != number
        if not (patches.any() or lines.foreign.any()):
            return
        lines.foreign = ndimage.binary_dilation(patches, np.ones((3, 3), bool))
        lines.refresh()
