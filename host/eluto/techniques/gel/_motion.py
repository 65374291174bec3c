"""How far the gel had run in each snapshot, from the snapshots alone.

Bands move away from the wells in proportion, so two snapshots differ by one stretch about the
wells. Scanning every stretch is cheap, and needs neither the snapshots' times nor their order.
"""

from dataclasses import dataclass

import cv2
import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d

from eluto.techniques.gel._realign import Comparison, Map, Method, without_mode
from eluto_shared._arrays import Array, robust_sd

_COARSE_POINTS, _FINE_POINTS = 120, 300
_MOST_STRETCH = 8.0
# Two snapshots of one gel share at least this much of their signal, once realigned.
_LEAST_LIKENESS, _GOOD_LIKENESS = 0.3, 0.7
# Before this share of the usual run, bands are too crowded to compare with the reference.
_CROWDED = 0.3
_BUNCHED = 0.4
_IN_VIEW = 0.98
# Two snapshots can be compared if the later still shows this share of the earlier's bands.
_LEAST_IN_VIEW = 0.1
_LEAST_TRAVEL = 1.03
_SIGNIFICANT = 7.0
# A step this much shorter than the mean is part of a pause.
_PAUSED = 0.15


class StillError(Exception):
    """No band moves from one snapshot to another."""


class BackwardError(Exception):
    """The bands move toward the lower rows."""


@dataclass(frozen=True)
class Motion:
    """The usable snapshots in order of travel, with their maps to the reference.

    `kept` indexes the input. `reference` and `last_whole`, the last snapshot that shows every
    band, index `kept`. `well` is the row from which the bands set out.
    """

    kept: Array
    scales: Array
    shifts: Array
    well: float
    reference: int
    last_whole: int

    @property
    def travel(self) -> Array:
        return 1 / self.scales

    @property
    def distinct(self) -> Array:
        """One snapshot for each distance run. While the supply is off, they repeat each other."""
        steps = np.diff(self.travel, append=np.inf)
        return np.asarray(steps > _PAUSED * np.ptp(self.travel) / len(steps))


def find_motion(signal: Array, method: Method, reference: int | None = None) -> Motion:
    """From signal[snapshot, lane, row]. `reference` indexes it; by default it is found."""
    net = without_mode(gaussian_filter1d(signal, max(signal.shape[2] / 700, 0.8), axis=2))
    bands = _bands_of(net)
    # The snapshot that shows about the most bands, and those furthest apart.
    most = max(len(rows) for rows in bands)
    anchor = int(np.argmax([rows.std() if len(rows) > 0.85 * most else 0 for rows in bands]))
    if not len(bands[anchor]):
        raise StillError
    well = _find_well(_coarse(net, _COARSE_POINTS), anchor) * net.shape[2]
    maps = _chain(net, bands, anchor, well, method)
    order = sorted(maps, key=lambda index: -maps[index].scale)
    unrelated = len(maps) < sum(len(rows) > len(bands[anchor]) / 3 for rows in bands) / 2
    if unrelated or maps[order[0]].scale / maps[order[-1]].scale < _LEAST_TRAVEL:
        raise StillError
    well = _fixed_point(list(maps.values()))
    if well > np.median(bands[anchor]):
        raise BackwardError
    last_whole = _last_whole(order, maps, bands, net.shape[2])
    chosen = reference if reference is not None and reference in maps else last_whole
    final = {}
    for index in order:
        start = maps[index].then(maps[chosen].inverse())
        comparison = Comparison(net[chosen], net[index], start, method)
        crowded = maps[last_whole].scale / maps[index].scale < _CROWDED
        pin = _pin(well, bands[chosen], bands[index])
        final[index] = Map() if index == chosen else start if crowded else comparison.refine(pin)
    order.sort(key=lambda index: -round(final[index].scale, 3))
    scales, shifts = np.array([(final[index].scale, final[index].shift) for index in order]).T
    well = _fixed_point(list(final.values()))
    return Motion(np.array(order), scales, shifts, well, *map(order.index, (chosen, last_whole)))


def _bands_of(net: Array) -> list[Array]:
    """The rows of each snapshot's clear bands, in all lanes."""
    sharp = net - gaussian_filter1d(net, net.shape[2] / 60, axis=2)
    least = max(_SIGNIFICANT * robust_sd(sharp[:, :, ::5]), 0.03 * np.median(sharp.max((1, 2))))
    found = [scipy.signal.find_peaks(lanes.ravel(), least, prominence=least)[0] for lanes in sharp]
    # A band that is half out of the picture can't be placed.
    wrapped = (rows % net.shape[2] for rows in found)
    return [rows[rows < _IN_VIEW * net.shape[2]] for rows in wrapped]


def _coarse(net: Array, points: int) -> Array:
    flat = net.reshape(-1, net.shape[2]).astype(np.float32)
    small = cv2.resize(flat, (points, len(flat)), interpolation=cv2.INTER_AREA)
    bands = gaussian_filter1d(small, 0.9) - gaussian_filter1d(small, points / 20)
    return np.asarray(bands.clip(0).reshape(*net.shape[:2], points))


class _Scan:
    """The likeness of two snapshots under every stretch about each of some wells."""

    def __init__(self, points: int, wells: Array, most_stretch: float) -> None:
        logs = np.arange(0, np.log(most_stretch), 1 / points)
        self.logs, self._stretches = np.concatenate([-logs[:0:-1], logs]), np.exp(logs)
        rows, wells = np.arange(points), (wells * points - 0.5)[:, None, None]
        earlier = np.rint(wells + (rows - wells) * np.exp(-logs)[:, None]).astype(np.int32)
        # One more row stands for all that is out of view.
        self._earlier = np.where((earlier >= 0) & (earlier < points), earlier, points)
        self._pairs = self._earlier + (rows * (points + 1)).astype(np.int32)

    def likeness(self, first: Array, second: Array) -> Array:
        """[well, stretch], where the stretch is the second's travel over the first's."""
        sides = []
        for earlier, later in ((second, first), (first, second)):
            earlier = np.pad(earlier, ((0, 0), (0, 1)))
            shared = (later.T @ earlier).take(self._pairs).sum(2)
            energies = (earlier**2).sum(0)
            # Bands may run out, but a sliver without them, drawn out enough, is like anything.
            least = _LEAST_IN_VIEW * energies.sum() * self._stretches
            energy = np.maximum(energies.take(self._earlier).sum(2), least) * (later**2).sum()
            sides.append(shared**2 / np.maximum(energy, 1e-30))
        return np.concatenate([sides[0][:, :0:-1], sides[1]], axis=1)


def _find_well(coarse: Array, anchor: int) -> float:
    """As a fraction of the lane's length. It may lie outside the picture, at either end."""
    wells = np.arange(-0.6, 1.6, 2 / _COARSE_POINTS)
    scan = _Scan(_COARSE_POINTS, wells, 3.0)
    steps = np.ceil(len(coarse) * np.array([0.08, 0.16, 0.3])).astype(int)
    others = set((anchor + np.r_[steps, -steps]).clip(0, len(coarse) - 1).tolist()) - {anchor}
    scores = sum(scan.likeness(coarse[anchor], coarse[other]).max(1) for other in others)
    # When the bands don't settle it, wells are where they usually are.
    return float(wells[np.argmax(scores * (1 - 0.02 * np.abs(wells - 0.05)))])


def _chain(
    net: Array, bands: list[Array], anchor: int, well: float, method: Method
) -> dict[int, Map]:
    """Each snapshot's map to the anchor, found from the last good one nearer to it."""
    fine = _coarse(net, _FINE_POINTS)
    scan = _Scan(_FINE_POINTS, np.array([well / net.shape[2]]), _MOST_STRETCH)
    maps, counts = {anchor: Map()}, [len(rows) for rows in bands]
    for indices in (range(anchor + 1, len(net)), range(anchor - 1, -1, -1)):
        last = anchor
        for index in (index for index in indices if counts[index]):
            # A few bands can match in several ways, of which the smallest step is the likeliest.
            tried = {last: scan.likeness(fine[last], fine[index])[0] * _nearness(scan.logs)}
            if tried[last].max() < _GOOD_LIKENESS and counts[index] > counts[anchor] / 3:
                # The neighbour may itself be out of order, and share too little.
                tried[anchor] = scan.likeness(fine[anchor], fine[index])[0] * _nearness(scan.logs)
            partner = max(tried, key=lambda k: tried[k].max())
            if tried[partner].max() >= _LEAST_LIKENESS:
                scale = float(np.exp(-scan.logs[tried[partner].argmax()]))
                start = Map(scale, well * (1 - scale))
                step = Comparison(net[partner], net[index], start, method)
                pin = _pin(well, bands[partner], bands[index])
                maps[index], last = step.refine(pin).then(maps[partner]), index
    return maps


def _pin(well: float, *bands: Array) -> float | None:
    """The wells, if a snapshot's bands lie too close together to tell a stretch from a shift."""
    bunched = any(np.ptp(rows) < _BUNCHED * abs(rows.mean() - well) for rows in bands)
    return well if bunched else None


def _nearness(logs: Array) -> Array:
    return np.asarray(np.exp(-0.15 * np.abs(logs)))


def _fixed_point(maps: list[Map]) -> float:
    stretches, offsets = np.array([(m.inverse().scale, m.inverse().shift) for m in maps]).T
    weights = (1 - stretches) ** 2 * np.minimum(stretches, 1 / stretches) ** 2
    points = offsets / np.where(weights > 0, 1 - stretches, 1)
    # A weighted median, so that one mismatched snapshot can't move the wells.
    order = np.argsort(points)
    return float(points[order][weights[order].cumsum().searchsorted(weights.sum() / 2)])


def _last_whole(order: list[int], maps: dict[int, Map], bands: list[Array], length: int) -> int:
    """The last snapshot before the fastest band reaches the edge."""
    fronts = sorted(maps[k].scale * bands[k].max() + maps[k].shift for k in order if len(bands[k]))
    # One speck of noise far ahead must not pass for a band.
    front = fronts[-1 - min(len(fronts) // 8, 2)]
    inside = [k for k in order if (front - maps[k].shift) / maps[k].scale < _IN_VIEW * length]
    return inside[-1] if inside else order[0]
