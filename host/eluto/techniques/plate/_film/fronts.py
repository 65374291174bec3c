"""Each lane's front through time, followed in the blank strips beside it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from eluto.techniques.plate._film.recording import Recording
from eluto_shared._arrays import FWHM_PER_SIGMA, Array, robust_sd
from eluto_shared.locate.development.front import (
    FlowLaw,
    edge_scale,
    fit_flow,
    front_path,
)
from eluto_shared.model.geometry import Strip

# With fewer frames than this no law is needed to believe a step.
_FEW_FRAMES = 10
_END_OF_PLATE = 0.93
_SOFT_SHARE, _FAINT_SHARE = 0.15, 0.5
# A share of the front's travel.
_MOST_MISFIT = 0.004
_MOST_FLOW_SD, _LAGGING = 0.5, 0.03


@dataclass(frozen=True)
class Front:
    """`rows[time]` in the view; where not `seen`, they come from the law or are held."""

    rows: Array
    seen: Array
    law: FlowLaw | None
    row_sd: float = 0.0
    # Of its blanks. A lane is measured only as far as those are wet.
    far_ahead: bool = False

    @property
    def is_odd(self) -> bool:
        """Whether it hardly follows the law, as when frames are out of order."""
        return self.law is not None and bool(self.law.flow_sd > _MOST_FLOW_SD * self.law.flow_px2_s)

    @property
    def lags(self) -> bool:
        """Whether it ends well behind its law."""
        return self.law is not None and self.law.shortfall > _LAGGING

    @property
    def fades(self) -> bool:
        return bool(self.seen.any() and not self.seen[-(len(self.seen) // 10 + 1) :].any())

    def until(self, count: int) -> "Front":
        return replace(self, rows=self.rows[:count], seen=self.seen[:count])


@dataclass(frozen=True)
class Fronts:
    """The fronts of the blank strips that show one, the step's σ, and its mix of channels."""

    strips: dict[int, Front]
    columns: Array
    edge_px: float
    colour: Array

    def at(self, column: float, time_s: Array, wet_at_s: float | None) -> Front:
        """Between the strips, along a parabola through the nearest four."""
        fronts = list(self.strips.values())
        nearest = np.sort(np.argsort(np.abs(self.columns - column))[:4])
        degree = min(len(nearest) - 1, 2)
        at = np.clip(column, self.columns[0], self.columns[-1])
        offsets = (self.columns[nearest] - at) / max(np.ptp(self.columns), 1)
        closeness = 1 / (np.abs(offsets) + np.abs(offsets).mean() / 4 + 1e-9)
        powers = np.vander(offsets, degree + 1) * closeness[:, None]
        weights = np.linalg.pinv(powers)[-1] * closeness
        rows = weights @ np.array([fronts[index].rows for index in nearest])
        seen = np.all([fronts[index].seen for index in nearest[np.abs(weights) > 0.2]], axis=0)
        scatter = np.hypot.reduce(weights * [fronts[index].row_sd for index in nearest])
        # A ragged or soft front has no one place.
        ends = np.array([front.rows[-1] for front in fronts])
        smooth = np.vander(self.columns / self.columns.max(), min(max(len(ends) - 2, 1), 3))
        ragged = np.std(ends - smooth @ np.linalg.lstsq(smooth, ends, rcond=None)[0])
        scatter = math.hypot(scatter, ragged, _SOFT_SHARE * self.edge_px)
        return Front(rows, seen, law_of(time_s, np.where(seen, rows, np.nan), wet_at_s), scatter)

    def until(self, count: int) -> "Fronts":
        return replace(self, strips={k: front.until(count) for k, front in self.strips.items()})

    def frames_on_plate(self, length_px: int) -> int:
        """How many frames pass before the front runs off the plate's end."""
        counts = []
        for front in self.strips.values():
            last = int(np.flatnonzero(front.seen)[-1])
            ran_off = front.rows[min(last + 1, len(front.rows) - 1)] > _END_OF_PLATE * length_px
            counts.append(last + 1 if ran_off else len(front.rows))
        return min(counts)


def follow_fronts(recording: Recording, wet_at_s: float | None) -> Fronts | None:
    """None if the blanks show no front.

    Of a cycle of lights the first is tried alone, since the others are interpolated to its times.
    """
    lamps = np.array([name.rpartition("/")[0] for name in recording.channels])
    first = lamps == lamps[0]
    found = _fronts_in(recording, first, wet_at_s)
    return found if found or first.all() else _fronts_in(recording, ~first, wet_at_s)


def _fronts_in(recording: Recording, channels: Array, wet_at_s: float | None) -> Fronts | None:
    blanks, time_s = recording.blanks, recording.time_s
    colour = np.zeros(len(channels), np.float32)
    colour[channels] = _colour_of_wetting(blanks, channels)
    each = [colour @ (blank - blank[0]) for blank in blanks.swapaxes(0, 1)]
    # Wet may be darker or lighter, but is the same in every strip.
    both = {sign: [front_path(sign * one) for one in each] for sign in (1, -1)}
    sign = max(both, key=lambda sign: sum(score for _, score in both[sign]))
    paths = [rows for rows, _ in both[sign]]
    if np.isfinite(paths).mean() < _FAINT_SHARE:
        # A faint front, or one that compression has smeared, shows only at a coarser scale.
        coarse = 3 * edge_scale(blanks.shape[-1])
        again = [
            front_path(gaussian_filter1d(sign * one, coarse, mode="nearest"))[0] for one in each
        ]
        paths = again if np.isfinite(again).sum() > 1.5 * np.isfinite(paths).sum() else paths
    strips, widths, most = {}, [], np.isfinite(paths).sum(1).max()
    for index, (changes, rows) in enumerate(zip(each, paths, strict=True)):
        often = 3 * np.isfinite(rows).sum() > most
        front = _followed(time_s, rows, changes.shape[1], wet_at_s) if often else None
        if front is not None:
            strips[index] = front
            last = np.flatnonzero(front.seen)[-1]
            widths.append(_edge_sigma(changes[last], front.rows[last]))
    if not strips:
        return None
    columns = np.array([centre(recording.strips.blanks[index]) for index in strips])
    return Fronts(strips, columns, float(np.median(widths)), colour)


def centre(strip: Strip) -> float:
    return (strip[0] + strip[1]) / 2


def _colour_of_wetting(blanks: Array, channels: Array) -> Array:
    """The mix of channels in which the step is largest. Under some lights it is upside down."""
    picks = np.linspace(0, len(blanks) - 1, 6).astype(int)
    changes = (blanks[picks] - blanks[0])[:, :, channels]
    slopes = gaussian_filter1d(changes, edge_scale(blanks.shape[-1]), order=1, mode="nearest")
    by_channel = np.moveaxis(slopes, 2, 0).reshape(channels.sum(), -1)
    return np.linalg.eigh(by_channel @ by_channel.T)[1][:, -1]


def _followed(time_s: Array, rows: Array, length: int, wet_at_s: float | None) -> Front | None:
    scale = edge_scale(length)
    rows[(rows < 5 * scale) | (rows > length - 5 * scale)] = np.nan
    seen, law = np.isfinite(rows), law_of(time_s, rows, wet_at_s)
    if not seen.any() or (law is None and len(rows) >= _FEW_FRAMES):
        return None
    if law is None:
        return Front(np.interp(time_s, time_s[seen], rows[seen], left=0), seen, None, scale / 4)
    if law.rows(time_s[0]) > max(law.start_px, 0) + 1:
        # Filming began after wetting: the first frame's own step hides the front for a while.
        clear = rows > law.rows(time_s[0]) + 4 * scale
        seen = seen & clear if clear.sum() >= _FEW_FRAMES else seen
    off_law = (rows - law.rows(time_s))[seen]
    usual = median_filter(off_law, 7, mode="nearest")
    jitter = robust_sd(np.diff(off_law)) / np.sqrt(2)
    off_law = np.where(np.abs(off_law - usual) > max(5 * jitter, scale), usual, off_law)
    rows = law.rows(time_s) + np.interp(time_s, time_s[seen], off_law)
    return Front(np.where(time_s > law.wet_at_s, rows, -np.inf).clip(0), seen, law, jitter)


def law_of(time_s: Array, rows: Array, wet_at_s: float | None) -> FlowLaw | None:
    """Only while the front moves: it halts when the solvent is taken away."""
    if not np.isfinite(rows).any():
        return None
    halted = np.flatnonzero(rows > np.nanmax(rows) - 0.5)[0] + 1
    time_s, rows = time_s[:halted], rows[:halted]
    seen = np.flatnonzero(np.isfinite(rows))
    whole = law = fit_flow(time_s, rows, wet_at_s)
    for count in len(seen) // np.array([2, 4, 8]):
        if law is None or count < _FEW_FRAMES:
            break
        # Evaporation holds a front back more and more, so the law is that of the run's start.
        used = seen[: 2 * count]
        if (rows - law.rows(time_s))[used].std() < _MOST_MISFIT * np.ptp(rows[used]) + 0.3:
            break
        law = fit_flow(time_s[seen[:count]], rows[seen[:count]], wet_at_s)
    if law is None or law is whole:
        return whole
    shortfall = float(1 - rows[seen[-1]] / law.rows(time_s[seen[-1]]))
    return replace(law, shortfall=shortfall) if shortfall > 0 else whole


def _edge_sigma(change: Array, row: float) -> float:
    slope = np.abs(gaussian_filter1d(change, edge_scale(len(change)), order=1, mode="nearest"))
    top = int(np.clip(row, 0, len(slope) - 1))
    below = np.flatnonzero(slope < slope[top] / 2)
    width = below[below > top].min(initial=len(slope)) - below[below < top].max(initial=0)
    return float(width / FWHM_PER_SIGMA)
