"""Finding the lines of a binned record, whatever the lamp and the detectors add to them."""

from dataclasses import replace

import numpy as np

from eluto.techniques._search.band import POSITION, SIGMA, Band
from eluto.techniques.columns._array.binning import Binned
from eluto.techniques.columns._array.detectors import (
    Gains,
    Saturation,
    fit_drift,
    leave_out_clipped,
    may_be_drift,
    set_foreign_aside,
)
from eluto.techniques.columns._array.fitting import LineFit
from eluto.techniques.columns._array.flow import Flow
from eluto.techniques.columns._array.radon import LEVEL_SIGMA, Plane, planes
from eluto.techniques.columns._array.tracks import BEND, PARAMETERS, SLOPE, Tracks
from eluto.techniques.columns._searching import GHOST_BELOW, WAITS_BELOW

# The share of a line that its shape may be wrong by: anywhere beside it, parallel to it, and on top
# of it; and how each falls off with the difference in time and in slope.
_SHAPE_ERRORS = np.array([0.003, 0.02, 0.08])
_FALL_OFF = np.array([[0, 0], [0.12, 0.5], [0.6, 6]])
# They shrink, as far as this, where the strong lines misfit by less than the usual share.
_LEAST_SHAPE_ERRORS, _USUAL_MISFIT = np.array([0.001, 0.003, 0.008]), 0.01
# A band with less slope than this many σ fills the whole array, just as the lamp does.
_LEAST_SLOPE = 0.4
_SECTIONS = 6
# Once no more than this share of the record is unexplained, the smooth gain can be told.
_NEARLY_DONE = 0.03
_FORCED_ROUNDS = 3
_SHARED_STEPS = 6
# A line may only make up for an error in another when it is this share of it, or this much alike.
_RIDER, _TWIN = 0.03, 0.8


class Lines(LineFit):
    lenient_rounds = 5

    def __init__(
        self, binned: Binned, threshold: float, slope_range_s: tuple[float, float]
    ) -> None:
        super().__init__(binned, threshold)
        self.slope_range_s = slope_range_s
        self.gains, self.flow, self.saturation = Gains(self), Flow(self), Saturation(self)
        self._first_variance = self.residual.var()
        self.planes: list[Plane] = []
        self.parabolic = False
        # The share by which the flow may change each second, where tracks are taken as straight.
        self.drift_per_s = 0.0
        self._forced, self._shape_errors = 0, _SHAPE_ERRORS

    def transform(self, against_flow: bool = False) -> list[Plane]:
        weight = self.binned.bin_weight / np.sqrt(np.mean(self.binned.bin_weight**2))
        low, high = (slope_s / self.binned.step_s for slope_s in self.slope_range_s)
        return planes(
            self.residual * weight, -self.place if against_flow else self.place, (low, high)
        )

    def propose(self) -> list[Band]:
        self.planes = self.transform()
        maxima = sorted(
            (found for plane in self.planes for found in self._maxima(plane)), key=lambda m: -m[0]
        )
        new = self._pick([(z, band) for z, excess, band in maxima if z > excess * self.least_z])
        if not new and self._forced < _FORCED_ROUNDS:
            # In a crowded record, the lines not yet found pass for noise.
            self._forced += 1
            new = self._pick([(z, band) for z, _, band in maxima[:20] if z > 3 * self.least_z])
        return new

    def _maxima(self, plane: Plane) -> list[tuple[float, float, Band]]:
        best = plane.z.max(0)
        padded = np.pad(best, 1)
        tops = (best > self.least_z) & (best >= padded[2:]) & (best > padded[:-2])
        step_s, found = plane.step * self.binned.step_s, []
        for top in np.flatnonzero(tops):
            time_s = self.binned.time_s[0] + (top + 0.5) * step_s - self.binned.step_s / 2
            slope_s = plane.slopes[plane.z[:, top].argmax()] * step_s
            z = float(best[top])
            found.append((z, plane.excess, start_of(time_s, LEVEL_SIGMA * step_s, slope_s, z)))
        return found

    def _pick(self, maxima: list[tuple[float, Band]]) -> list[Band]:
        new: list[Band] = []
        loudest = np.zeros(len(self.time_s))
        for z, band in maxima:
            rows = slice(*self.time_s.searchsorted(self.span(band)))
            if z < WAITS_BELOW * loudest[rows].max(initial=0):
                continue
            if self.size_up(band) > GHOST_BELOW * z and self.worth_trying(band, z):
                fitted, _ = self.fit([band], False, steps=4)
                self.add(fitted)
                new += fitted
                loudest[rows] = np.maximum(loudest[rows], z)
        return new

    def likeness(self, band: Band, other: Band) -> float:
        # Lines that only cross are far apart at one end or the other.
        time_s, slope_s = np.abs(band.values - other.values)[[POSITION, SLOPE]]
        variance = band.sigma**2 + other.sigma**2
        return float(np.exp(-((time_s + 0.7 * slope_s) ** 2) / (4 * variance)))

    def shape_error(self, band: Band, other: Band) -> float:
        # An error of shape runs along the band's own line.
        apart = (band.values - other.values)[[POSITION, SLOPE]] ** 2
        apart /= band.sigma**2 + other.sigma**2
        return float(np.linalg.norm(self._shape_errors * np.exp(-(_FALL_OFF @ apart))))

    def travels_with(self, band: Band, other: Band) -> bool:
        apart_s = abs(band.values[SLOPE] - other.values[SLOPE])
        return bool(apart_s < 0.4 * np.hypot(band.sigma, other.sigma))

    def may_be_tail(self, band: Band, other: Band) -> bool:
        # What only covers a bubble, or two lines, is no band to give a tail to.
        return super().may_be_tail(band, other) and self.is_plausible(other)

    def shape_misfit(self, band: Band) -> float:
        track = Tracks(band.values[None], self.place)
        rows = track.rows(self.time_s)
        z = (self.time_s[rows, None] - track.arrival_s[0]) / track.sigma_s[0]
        # Strips of half a σ along the line.
        strip = np.rint(2 * z + 7).clip(0, 16).astype(int).ravel()
        sums, counts = (
            np.bincount(strip, w.ravel(), 17)[1:-1] for w in (self.residual[rows], self.used[rows])
        )
        noise = np.count_nonzero(counts) * self.excess_noise(band) ** 2
        return max(float((sums**2 / counts.clip(1)).sum()) - 2 * noise, 0.0)

    def make_typical(self) -> None:
        """Start each odd band and its neighbours again from the usual shape; keep the better."""
        for band in [band for band in self.bands if self.priors.is_odd(band.values)]:
            if band in self.bands:
                crowd = [band, *self.rivals(band, 0.05)]
                self.drop(crowd)
                starts = [replace(b, values=self.priors.typical(b.values)) for b in crowd]
                held, _ = self.fit(starts, False, priors=self.priors.tightened())
                fits = (self.fit(each, False) for each in (crowd, held))
                self.add(max(fits, key=lambda fit: fit[1])[0])

    def reconsider_flow(self) -> None:
        """Fit an unsteady flow afresh, to the clear lines alone, and then search again.

        It was first fitted while some lines were missing, and false ones have since made up for it.
        """
        if self.flow.is_steady:
            return
        self.drop([band for band in self.bands if self._rides(band)])
        self.flow.forget()
        self.gains.forget()
        self.prune(self.fit_all(final=True))
        # A bubble on a line would pass for a jolt of the flow.
        set_foreign_aside(self)
        self.fit_shared()
        self.rejected.clear()
        self.run()

    def _rides(self, band: Band) -> bool:
        return any(
            band.chi2 < other.chi2 * (1 if self.likeness(band, other) > _TWIN else _RIDER**2)
            for other in self.beside(band)
        )

    def trust_shapes(self) -> None:
        """Where most bands have the model's very shape, one that hasn't is two."""
        strongest = sorted(self.bands, key=lambda band: -band.chi2)[: len(self.bands) // 2 + 1]
        if len(strongest) >= 3:
            misfits = [np.sqrt(self.shape_misfit(band) / max(band.chi2, 1)) for band in strongest]
            share = np.clip(np.median(misfits) / _USUAL_MISFIT, 0, 1)
            self._shape_errors = np.maximum(share * _SHAPE_ERRORS, _LEAST_SHAPE_ERRORS)

    def is_plausible(self, band: Band) -> bool:
        """A true line shows in every section of the array; a ghost only where others cross."""
        if not 0.8 * self.slope_range_s[0] < band.values[SLOPE] < 1.25 * self.slope_range_s[1]:
            return False
        start_s, end_s = self.time_s[[0, -1]]
        sigma_s, slope_s = band.values[[SIGMA, SLOPE]]
        inside = start_s - slope_s / 2 < band.position < end_s + slope_s / 2
        if not inside or sigma_s > min(slope_s / _LEAST_SLOPE, (end_s - start_s) / 8):
            return False
        if may_be_drift(self, band):
            return False
        rows, signal = self.signal_of(band)
        template = self.whitened(signal * self.gain, rows)
        edges = np.linspace(0, len(self.place), _SECTIONS, endpoint=False).astype(int)
        energy = np.add.reduceat(np.square(template).sum(0), edges)
        lacking = -np.add.reduceat((template * self.residual[rows]).sum(0), edges)
        allowed = 0.5 * energy + 3 * self.excess_noise(band) * np.sqrt(energy)
        return bool((lacking <= allowed).all())

    def as_reported(self, band: Band) -> Band:
        """Without a slight bend, which may be the optics' and must not reach the column's ends."""
        if self.parabolic or band.covariance is None:
            return band
        kept = np.arange(PARAMETERS) != BEND
        return replace(
            band, values=band.values * kept, covariance=band.covariance * np.outer(kept, kept)
        )

    def excess_noise(self, band: Band) -> float:
        steps = band.sigma / (LEVEL_SIGMA * self.binned.step_s)
        nearest = min(self.planes, key=lambda p: abs(np.log(p.step / steps)), default=None)
        return nearest.excess if nearest else 1.0

    def fit_shared(self) -> None:
        if not self.bands:
            return
        fit_drift(self)
        if leave_out_clipped(self):
            self.fit_all()
        self.improve_shapes()
        for _ in range(_SHARED_STEPS):
            misfit = self.misfit_under_lines()
            if not (
                leave_out_clipped(self) or self.flow.fit(misfit) or self.saturation.fit(misfit)
            ):
                break
            self.fit_all()
        self.gains.fit_rough()
        if self.residual.var() < _NEARLY_DONE * self._first_variance:
            self.gains.fit_smooth()

    def band_at(self, time_s: float) -> Band | None:
        if not self.time_s[0] <= time_s <= self.time_s[-1]:
            return None
        like = min(self.bands, key=lambda band: abs(band.position - time_s), default=None)
        step_s = self.binned.step_s
        if like is not None:
            sizes = np.outer(np.geomspace(0.25, 4, 21), like.values[[SIGMA, SLOPE]])
            starts = [start_of(time_s, max(width, step_s), slope_s) for width, slope_s in sizes]
        else:
            widths = np.geomspace(1.5 * step_s, np.ptp(self.time_s) / 30, 7)
            starts = [start_of(time_s, width, n * width) for width in widths for n in (2, 4, 8, 16)]
        return max(starts, key=self.size_up)


def start_of(time_s: float, sigma_s: float, slope_s: float, z: float = 0.0) -> Band:
    """A straight, symmetrical band of height 1."""
    values = np.zeros(PARAMETERS)
    values[: SLOPE + 1] = time_s, sigma_s, 0, 1, slope_s
    return Band(values, z * z)
