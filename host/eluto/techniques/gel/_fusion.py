"""Fusing realigned snapshots into one sharper gel.

Single snapshots give the first list of bands, by most recent capture. These are then fitted to all
snapshots, in turn with what they share: each snapshot's map, brightness and background.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from eluto._analysis import Progress
from eluto.peaks._fitted import PeakFit
from eluto.peaks._noise import Noise
from eluto.techniques._search.band import HEIGHT
from eluto.techniques._search.edits import apply_edits
from eluto.techniques.gel._background import Realigned, baseline_of, published_baseline
from eluto.techniques.gel._bands import lane_noise, measure_profiles
from eluto.techniques.gel._capture import Capture
from eluto.techniques.gel._following import LaneSearch
from eluto.techniques.gel._tracks import GAIN, Course
from eluto_shared._arrays import Array
from eluto_shared.model.recipe import Recipe
from eluto_shared.model.recipe.peaks import PeakSettings

# Shares of the usual run from which snapshots are fitted, and from which they are captured.
_FITTED_FROM, _CAPTURED_FROM = 0.45, 0.75
_ROUNDS = 3
# A band is clear in one snapshot at this signal-to-noise ratio.
_CLEAR = 20
# No band has less than this share of the usual one's area.
_FAINTEST = 0.02
# A track shorter than this many σ never leaves its place, so a well that bleaches would fit it.
_STILL_SIGMAS = 4


class Fusion:
    """The bands of every lane, through the snapshots from `first` on. Lengths are in rows.

    `net` is [snapshot, lane, row] less the background as it is known so far, and `still` is the
    part of that background [lane, row] that stands still.
    """

    def __init__(self, stack: Realigned, times: Array, usable: Array, recipe: Recipe) -> None:
        motion = self.motion = stack.motion
        self._usual = min(motion.travel[motion.last_whole], 1)
        self.first = min(
            int(motion.travel.searchsorted(_FITTED_FROM * self._usual)), len(times) - 2
        )
        used = slice(self.first, None)
        self.reference, self.distinct = motion.reference - self.first, motion.distinct[used]
        self.net, self.usable, self.times = stack.net[used].copy(), usable[used], times[used]
        self.still = None if stack.still is None else stack.still.copy()
        self._signal = stack.net[used] + (0 if stack.still is None else stack.still)
        self.method, self.realignment = recipe.gel.fusion, recipe.gel.realignment
        self._settings, stretch = recipe.peaks, motion.travel[used]
        progress = (self.times - self.times[0]) / np.ptp(self.times)
        offset = -motion.shifts[used] * stretch
        course = Course(stretch, offset, np.ones(len(stretch)), progress, self.method == "gtt")
        self.course = replace(course, brightness=self._first_brightness(course))
        self._noise = [lane_noise(lane) for lane in self.net[-1]]
        least_sd = 1e-4 * float(self.net.max())
        self.noise_sd = [max(noise.point_sd(3), least_sd) for noise in self._noise]
        self.lanes = [
            LaneSearch(
                self.net[:, k], self.usable[:, k] / sd, self.course, self.distinct, recipe.peaks
            )
            for k, sd in enumerate(self.noise_sd)
        ]

    def run(self, unit_per_row: float, zero_row: float, progress: Progress) -> list[str]:
        """Find and fit every lane's bands, with the recipe's corrections. Returns warnings."""
        self.unit_per_row, self.zero_row, settings = unit_per_row, zero_row, self._settings
        as_seen = PeakSettings(threshold=settings.threshold, splits=settings.splits)
        for lane, fit in zip(self.lanes, self.captured_fits(as_seen, progress), strict=True):
            self._seed(lane, fit)
        for round_ in range(_ROUNDS):
            progress("Tracking bands", round_, _ROUNDS + 1)
            self._fit_shared()
            for lane in self.lanes:
                lane.fit_all()
                lane.follow()
                lane.prune(
                    lane.bands if round_ else [b for b in lane.bands if lane.shadow(b) > 0.5]
                )
                if round_ == _ROUNDS - 1:
                    lane.run()
        self._fit_shared()
        warnings, settings = [], settings.model_copy(update={"splits": []})
        for number, lane in enumerate(self.lanes, 1):
            lane.follow()
            lane.prune([band for band in lane.bands if not lane.is_plausible(band)])
            if self.method != "mrc":
                warnings += apply_edits(lane, settings, number, partial(self._own_position, lane))
            lane.fit_all(final=True)
        return warnings

    @property
    def capture(self) -> Capture:
        least_stretch = _CAPTURED_FROM * self._usual
        return Capture(self.course, self.net.shape[2], self.motion.well, least_stretch)

    def from_wells(self, rows: Array | float) -> Array:
        """Rows of the reference as the result's positions."""
        return np.asarray((rows - self.zero_row) * self.unit_per_row)

    def captured_fits(self, settings: PeakSettings, progress: Progress) -> list[PeakFit]:
        capture = self.capture
        x, most = self.from_wells(capture.rows), float(capture.factors.max())
        worst = [Noise(n.scales, tuple(most * level for level in n.levels)) for n in self._noise]
        each = zip(capture.signal(self.net), ~capture.taken(self.usable), worst, strict=True)
        # Earlier snapshots are brighter, and so have more shot noise of their own.
        noisiness = np.sqrt(capture.factors / most)
        return measure_profiles([(x, *lane) for lane in each], settings, progress, noisiness)

    def _own_position(self, lane: LaneSearch, position: float) -> float:
        """A result's position is where the reference shows a band; a track's is at last sight."""
        row = position / self.unit_per_row + self.zero_row
        rows = np.array([(lane.drawn[b].centres[self.reference], b.position) for b in lane.shown])
        return float(row + (np.interp(row, rows[:, 0], np.diff(rows)[:, 0]) if len(rows) else 0))

    def _first_brightness(self, course: Course) -> Array:
        """From the signal that each snapshot shares with the one before."""
        rows, steps = np.arange(self.net.shape[2]), [1.0]
        totals = self.net.sum(1).cumsum(1)
        for k in range(1, len(self.net)):
            edge = (rows[-1] - course.offset[k]) / course.stretch[k]
            before = np.interp(course.rows_of(edge)[k - 1], rows, totals[k - 1])
            steps.append(np.clip(totals[k, -1] / before, 0.02, 50) if before > 0 else 1.0)
        brightness = np.cumprod(steps)
        return np.asarray(brightness / brightness[self.reference])

    def _seed(self, lane: LaneSearch, fit: PeakFit) -> None:
        for peak in fit.peaks:
            position = peak.position / self.unit_per_row + self.zero_row
            # A smear stretches with the run; a band widens far more slowly.
            power = 1 if "smear" in peak.flags else 0.3
            track = lane.started(position, peak.sigma / self.unit_per_row, peak.height, power)
            seen = peak.signal_to_noise > _CLEAR
            lane.add([replace(track, seen=seen, edited="edited" in peak.flags)])

    def _fit_shared(self) -> None:
        drawn = [(band, own) for lane in self.lanes for band, own in lane.drawn.items()]
        if not drawn:
            return
        sigma = float(np.median([own.sigmas[: band.last + 1].mean() for band, own in drawn]))
        areas = np.array([band.values[HEIGHT] * band.sigma for band, _ in drawn]) + 1e-300
        usual_area = float(np.exp(np.average(np.log(areas), weights=np.sqrt(areas))))
        self._fit_maps(sigma)
        for index, lane in enumerate(self.lanes):
            lane.usual_sigma, lane.least_area = sigma, _FAINTEST * usual_area
            lane.least_travel = _STILL_SIGMAS * sigma * (self.still is not None)
            lane.redraw(self.course)
            model = lane.model
            still, lane.baseline = self._background(index, model, sigma)
            self.net[:, index] = self._signal[:, index] - still - lane.baseline
            lane.residual[:] = self.net[:, index] - model

    def _fit_maps(self, sigma: float) -> None:
        """Each snapshot's brightness, stretch and offset, from the bands of all lanes."""
        course, well, length = self.course, self.motion.well, self.net.shape[2]
        from_well = (np.arange(length) - course.offset[:, None]) / course.stretch[:, None] - well
        system, pull = np.zeros((len(self.net), 3, 3)), np.zeros((len(self.net), 3))
        for lane in self.lanes:
            model = lane.model
            moved = -np.asarray(np.gradient(model, axis=1))
            slopes = (
                np.stack([model, moved * from_well, moved], axis=1) * (lane.weights > 0)[:, None]
            )
            system += slopes @ slopes.swapaxes(1, 2)
            pull += (slopes @ lane.residual[..., None])[..., 0]
        # A snapshot with a single band can't tell a stretch from a shift; the stretch takes it.
        system += np.eye(3) * (system * np.eye(3)) * [1e-6, 1e-6, 0.02] + 1e-30 * np.eye(3)
        brighter, longer, ahead = np.linalg.solve(system, pull[..., None])[..., 0].T
        brightness = course.brightness * (1 + brighter).clip(0.5, 2) * self._take_common_gain()
        longer, ahead = longer.clip(-0.01, 0.01), ahead.clip(-sigma, sigma)
        longer[self.reference] = ahead[self.reference] = 0
        for band in (band for lane in self.lanes for band in lane.bands):
            band.values[HEIGHT] *= brightness[self.reference]
        self.course = replace(
            course,
            brightness=brightness / brightness[self.reference],
            stretch=course.stretch + longer,
            offset=course.offset + ahead - longer * well,
        )

    def _take_common_gain(self) -> Array:
        """What all bands gain alike in a snapshot is its brightness, and no departure of theirs."""
        each = [(lane, band, own) for lane in self.lanes for band, own in lane.drawn.items()]
        gains = np.array([lane.departures.at(band.position)[GAIN] for lane, band, _ in each])
        in_view = np.array([own.centres < self.net.shape[2] for *_, own in each])
        common = np.ma.median(np.ma.array(gains, mask=~in_view), axis=0).filled(0)
        for lane in self.lanes:
            lane.departures.values[:, GAIN] -= common
        return np.asarray(np.exp(common))

    def _background(self, index: int, model: Array, sigma: float) -> tuple[Array, Array]:
        """[snapshot, row] of what stands still in a lane, and of each snapshot's baseline."""
        rest, usable = self._signal[:, index] - model, self.usable[:, index]

        def baseline(values: Array) -> Array:
            if self.course.published:
                return published_baseline(values, self.course)
            return baseline_of(values, model, usable, sigma)

        if self.still is None:
            return np.zeros(rest.shape), baseline(rest)
        # Dust brightens and dims with the lamp and the exposure.
        sharp = np.diff(self.still[index])
        noise = np.sqrt(2) * self.noise_sd[index]
        shares = 1 + np.diff(rest - self.still[index]) @ sharp / (sharp @ sharp + (10 * noise) ** 2)
        still = shares.clip(0, 5)[:, None] * self.still[index]
        smooth = baseline(rest - still)
        more = np.median(((rest - still - smooth) * usable)[self.distinct], axis=0)
        if self.distinct.sum() > 4:
            self.still[index] += more
            still += more
        return still, smooth
