"""The search for one lane's bands, through all snapshots."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d

from eluto.techniques._search.band import HEIGHT, POSITION, SIGMA, SKEW
from eluto.techniques._search.search import Search
from eluto.techniques.gel._departures import Departures, sightings
from eluto.techniques.gel._tracks import (
    GAIN,
    GROWTH,
    LEAD,
    PARAMETERS,
    SHIFT,
    Course,
    Drawn,
    Track,
    fit_tracks,
)
from eluto_shared._arrays import Array, robust_sd
from eluto_shared.model.recipe.peaks import PeakSettings

# A snapshot shows a band if it has this share of it, or falls short only by this many noises.
_LEAST_SHARE, _NOISES = 0.4, 3.0
# A band that fades or appears is believed if so many snapshots show it, this many σ apart.
_FEWEST_SIGHTINGS, _LEAST_TRAVEL_SIGMAS = 4, 6.0
_MOST_NEW = 8
# In their summed σ: a band that only the sum shows lies at least this far from any other.
_APART = 2.0
# The lane's own level is read within this many usual σ of a band.
_LEVEL_SIGMAS = 25
# A band this much wider than usual, or with less than this many times the least area, could be
# the rim of a dye's shadow.
_BROAD, _FAINT = 1.6, 5
# It is a rim if the baseline under it dips by this share of its height.
_RIM = 0.3
# A lane tails at this median skew. A shoulder is this many times lower than its band, and a tail's
# shape this many times less sure than a band's.
_TAILING, _SHOULDER, _TAIL_ERROR = 0.1, 3.0, 3.0


class LaneSearch(Search[Track]):
    """`residual` and `weights` are [snapshot, row], and positions are rows of the reference.

    `distinct` marks one snapshot for each distance run: those of a pause repeat each other.
    """

    max_bands = 200

    def __init__(
        self, net: Array, weights: Array, course: Course, distinct: Array, settings: PeakSettings
    ) -> None:
        super().__init__(settings.threshold, net.shape[1])
        self.residual, self.weights, self.course = net.copy(), weights, course
        self.tails = not course.published and settings.shape != "gaussian"
        self.departures, self.baseline = Departures.none(len(net)), np.zeros(net.shape)
        self.drawn: dict[Track, Drawn] = {}
        self._distinct, self._excess = distinct, 1.0
        # What the whole gel's bands say of one yet to be found: its σ in rows, and its least area.
        self.usual_sigma, self.least_area = net.shape[1] / 200, 0.0
        # In rows: an unclear band that travels less is taken for part of what stands still.
        self.least_travel = 0.0

    @property
    def model(self) -> Array:
        model = np.zeros(self.residual.size)
        for band in self.drawn.values():
            model[band.places] += band.signal
        return model.reshape(self.residual.shape)

    def usual(self, parameter: int) -> float:
        """The median over the lane's clear bands."""
        return float(np.median([band.values[parameter] for band in self.bands if band.seen] or [0]))

    def started(self, position: float, sigma: float, height: float, power: float = 0.3) -> Track:
        """A band whose σ goes as this power of the distance run."""
        values = np.zeros(PARAMETERS)
        values[[POSITION, SIGMA, HEIGHT]] = position, sigma, height
        values[GROWTH] = self.course.usual_growth(power)
        return Track(values, last=int(self.course.last_in_view(position, self.residual.shape[1])))

    def redraw(self, course: Course, departures: Departures | None = None) -> None:
        bands = list(self.bands)
        self.drop(bands)
        self.course, self.departures = course, departures or self.departures
        self.add(bands)

    def follow(self) -> None:
        """Let the bands go where each snapshot shows them."""
        if self.bands and not self.course.published:
            bands = sorted(self.bands, key=lambda band: band.position)
            positions, drawn = np.array([b.position for b in bands]), [self.drawn[b] for b in bands]
            moved = self.departures.refined(positions, drawn, self.residual, self.weights)
            self.redraw(self.course, moved)

    def span(self, band: Track) -> tuple[float, float]:
        reach = 3 * float(
            (self.course.sigmas(band.values, band.last)[0] / self.course.stretch).max()
        )
        return band.position - reach, band.position + reach

    def subtract(self, band: Track, sign: int) -> None:
        if sign > 0:
            self.drawn[band] = self._draw(band)
        drawn = self.drawn[band] if sign > 0 else self.drawn.pop(band)
        self.residual.ravel()[drawn.places] -= sign * drawn.signal

    def fit(self, bands: Sequence[Track], final: bool) -> tuple[list[Track], float]:
        own, steps = [self.departures.at(band.position) for band in bands], 40 if final else 4
        return fit_tracks(self.residual, self.weights, bands, self.course, own, self.tails, steps)

    def propose(self) -> list[Track]:
        positions, z, areas = self._summed()
        tops = scipy.signal.find_peaks(
            z, self.least_z * self._excess, distance=8 * self.usual_sigma + 1
        )[0]
        new = []
        for top in tops[np.argsort(-z[tops])][:_MOST_NEW]:
            band = self._of_area(positions[top], areas[top])
            if areas[top] > self.least_area and self.worth_trying(band, z[top]):
                new.append(Track(band.values, last=band.last, only_in_sum=True))
        self.add(new)
        return new

    def worth_trying(self, band: Track, z: float) -> bool:
        """Bands that overlap are told apart by the snapshots that resolve them, not by misfit."""
        for other in self.bands:
            apart = band.position - other.position
            tail = 1 + 2 * np.sqrt(max(np.sign(apart) * other.values[SKEW], 0))
            if abs(apart) < _APART * (band.sigma + tail * other.sigma):
                return False
        return super().worth_trying(band, z)

    def band_at(self, position: float) -> Track | None:
        positions, _, areas = self._summed()
        if not positions[0] <= position <= positions[-1]:
            return None
        return self._of_area(position, max(np.interp(position, positions, areas), self.least_area))

    def next_band(self) -> Track | None:
        positions, z, _ = self._summed()
        return self.band_at(positions[z.argmax()])

    def excess_noise(self, band: Track) -> float:
        return self._excess

    def prune(self, bands: Sequence[Track], lenient: bool = False) -> None:
        """What one snapshot shows clearly stays, provided that it travels with the gel."""
        present = [band for band in bands if band in self.drawn]
        sure = [b for b in present if b.seen and not self._in_tail(b) and self.is_plausible(b)]
        super().prune([band for band in present if band not in sure], lenient)

    def shape_error(self, band: Track, other: Track) -> float:
        return super().shape_error(band, other) * (_TAIL_ERROR if self._in_tail(band) else 1)

    def is_plausible(self, band: Track) -> bool:
        """Dust, a bubble or noise lies on a track in few snapshots; a band does in most."""
        drawn = self.drawn[band]
        shares, sds = sightings(drawn, self.residual, self.weights)
        gains = np.exp(self.departures.at(band.position)[GAIN])
        inside = np.minimum(drawn.centres, self.residual.shape[1] - drawn.centres) > drawn.sigmas
        (used,) = np.nonzero(inside & self._distinct)
        area = band.values[HEIGHT] * band.sigma
        if area < self.least_area or not len(used):
            return bool(area > 10 * self.least_area and band.seen)
        if not band.seen and np.ptp(drawn.centres) < self.least_travel:
            return False
        faint = area < _FAINT * self.least_area
        # Only a clear band may overrule the law.
        if not band.seen and abs(band.values[LEAD] - self.usual(LEAD)) > self.usual_sigma:
            return False
        broad = drawn.sigmas[used].mean() > _BROAD * self.usual_sigma
        if (broad or faint) and self.shadow(band) > _RIM:
            return False
        shares, sds = (shares * gains)[used], (sds * gains)[used] * self._excess
        if len(used) < _FEWEST_SIGHTINGS:
            # So short a track can run from one speck to another.
            thin = drawn.sigmas[used].min() < self.usual_sigma / _BROAD
            least = np.minimum(_LEAST_SHARE, 1 if faint else 1 - _NOISES * sds)
            return bool((shares > least).all()) and not (faint and (thin or len(used) < 2))
        clear = used[(shares > _LEAST_SHARE) & (shares > 2 * _NOISES * sds)]
        travel = np.ptp(drawn.centres[clear]) / drawn.sigmas.mean() if len(clear) else 0
        often = len(clear) >= max(_FEWEST_SIGHTINGS, len(used) / 4)
        if often and travel > _LEAST_TRAVEL_SIGMAS and not faint:
            return True
        halves = (slice(0, len(used) // 2), slice(len(used) // 2, None))
        sums = [shares[h] @ sds[h] ** -2.0 / np.linalg.norm(1 / sds[h]) for h in halves]
        return bool(
            min(sums) > _NOISES and min(np.median(shares[h]) for h in halves) > _LEAST_SHARE
        )

    def shadow(self, band: Track) -> float:
        """How far the baseline under a band dips below the lane's level, in the band's heights."""
        drawn, length = self.drawn[band], self.residual.shape[1]
        chosen = np.arange(band.last + 1)[:, None]
        around = _LEVEL_SIGMAS * self.usual_sigma * np.linspace(-1, 1, 21)
        rows = (drawn.centres[chosen] + around).clip(0, length - 1).astype(int)
        levels = self.baseline[chosen, rows]
        dips = np.quantile(levels, 0.7, axis=1) - levels[:, len(around) // 2]
        return float(np.median(dips / (drawn.signal[: band.last + 1].max(1) + 1e-300)))

    def _in_tail(self, band: Track) -> bool:
        """Whether the lane's bands tail, and this one is a low shoulder on that side of another."""
        skew = self.usual(SKEW)
        return abs(skew) > _TAILING and any(
            skew * (band.position - other.position) > 0
            and other.values[HEIGHT] > _SHOULDER * band.values[HEIGHT]
            and self.may_be_tail(band, other)
            for other in self.bands
        )

    def _draw(self, band: Track) -> Drawn:
        own = self.departures.at(band.position)
        return Drawn(band.values, band.last, self.course, own, self.residual.shape[1])

    def _of_area(self, position: float, area: float) -> Track:
        """`area` is height times σ."""
        last = self.course.last_in_view(position, self.residual.shape[1])
        sigma = self.usual_sigma / self.course.stretch[last]
        return self.started(position, sigma, area / sigma)

    def _summed(self) -> tuple[Array, Array, Array]:
        """The residual's concavity along every track: positions, significance, and areas."""
        course, sigma, length = self.course, self.usual_sigma, self.residual.shape[1]
        scale, usable = 1.5 * sigma, self.weights > 0
        bent = -gaussian_filter1d(self.residual * usable, scale, axis=1, order=2, truncate=5)
        ends = (np.array([[2 * sigma], [length - 2 * sigma]]) - course.offset) / course.stretch
        positions = np.arange(ends[0, -1], ends[1].max(), 0.5)
        rows, own = course.rows_of(positions).T, np.arange(length)
        shifts = self.departures.values[:, SHIFT].T
        rows += [np.interp(positions, self.departures.knots, shift) for shift in shifts]
        seen = np.array([np.interp(at, own, row) for at, row in zip(rows, bent, strict=True)])
        weights = course.brightness[:, None] * (rows > 2 * sigma) * (rows < length - 2 * sigma)
        energy = np.maximum((weights**2).sum(0), 1e-12)
        summed = (weights * seen).sum(0) / np.sqrt(energy)
        # Of white noise, and of a Gaussian with unit height times σ, under this filter.
        noise = np.sqrt(3 / (8 * np.sqrt(np.pi) * scale**5)) / max(self.weights.max(), 1e-300)
        response = (sigma**2 + scale**2) ** -1.5
        self._excess = max(robust_sd(summed) / noise, robust_sd(bent[:, ::3]) / noise, 1)
        return positions, summed / noise, summed / np.sqrt(energy) / response
