"""A lane's own signal: its profiles less the flat field, the flicker and the wet plate."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from eluto.techniques.plate._film.fronts import Front, Fronts, centre
from eluto.techniques.plate._film.glare import glare_share
from eluto.techniques.plate._film.recording import Recording
from eluto_shared._arrays import Array, robust_sd, runs_of
from eluto_shared.reduce.resample import rows_per_point

_EDGE_SIGMAS = 3.0
_SPOT_SIGNIFICANT = 8.0
_SPOT_SIGMAS = 4.5
_SMOOTH_SHARE = 1 / 12
# A blank whose front is this share behind the other's would hide the lane's fastest bands.
_LAGGING = 0.08
# A zone at the front is worth a doubt at this share of the height of the lane's tallest.
_TALL_SHARE = 0.3


@dataclass(frozen=True)
class Spot:
    """The heaviest zone of the dry plate, in rows of the view."""

    row: float
    row_sd: float
    sigma_px: float


@dataclass(frozen=True)
class LaneSignal:
    """net[time, channel, point] at `rows` of the view. Only `valid[time, point]` may be fitted."""

    rows: Array
    net: Array
    valid: Array
    spot: Spot | None
    # [point]: where the bare plate was seen dry, so that its grain and dust are taken out.
    flattened: Array
    # [point]: the share of the light that is glare, which takes about as much from a band's area.
    glare: Array
    # The row of a tall zone that the last frame shows too near the front to be fitted.
    at_front: float | None

    @property
    def step_px(self) -> float:
        return float(self.rows[1] - self.rows[0])


def lane_signals(
    recording: Recording, fronts: Fronts | None, each: list[Front | None]
) -> list[LaneSignal]:
    """`fronts` are the blanks', and `each` has the lanes' own."""
    usual = None
    if fronts and recording.signal == "absorbance":
        usual = np.median(binned(recording.blanks[:, list(fronts.strips)].mean(2)), axis=1)
    return [_lane_signal(recording, lane, fronts, front, usual) for lane, front in enumerate(each)]


def _lane_signal(
    recording: Recording, lane: int, fronts: Fronts | None, front: Front | None, usual: Array | None
) -> LaneSignal:
    """Glare is sought against the `usual` blank [time, point], if there is one."""
    own = binned(recording.kymograph.signal[:, lane])
    rows = binned(recording.kymograph.position)
    beside = _blanks_beside(recording, lane, fronts)
    blank = sum(w * binned(recording.blanks[:, i]) for i, w in beside.items())
    assert isinstance(blank, np.ndarray)
    wet, dry = _wet_and_dry(recording, lane, list(beside), fronts, front, rows)

    flicker = _flicker(blank, dry)
    own, blank = own - flicker, blank - flicker
    seen_dry = dry.any(0)
    # Where the film begins too late to show the dry plate, the first frame stands in.
    shares = (dry | (~seen_dry & (np.arange(len(dry)) == 0)[:, None])).astype(np.float32)
    shares /= shares.sum(0)
    flat_blank = np.einsum("tcp,tp->cp", blank, shares)
    contrast = np.einsum("tcp,tp->cp", own, shares) - flat_blank
    unwetted = slice(0, max(int(dry.all(1).sum()), 1))
    spot, spotted = _first_zones(rows, np.median(own[unwetted] - blank[unwetted], axis=0).mean(0))
    change = blank - flat_blank
    settled = wet & seen_dry
    background = np.where(settled[:, None], _smoothed(change, settled), change)
    known = seen_dry & ~spotted
    net = own - flat_blank - _bridged(contrast, known) - background
    glare = np.zeros(len(rows))
    if usual is not None:
        glare = glare_share(own.mean(1), usual - flicker.mean(1), wet, dry)
    at_front = _zone_at_front(rows, net[-1], change[-1], wet[-1], dry[-1]) if spot else None
    return LaneSignal(rows, net, wet, spot, known, glare, at_front)


def binned(values: Array) -> Array:
    """The last axis averaged down to a few hundred points."""
    size = rows_per_point(values.shape[-1])
    stop = values.shape[-1] // size * size
    return sum((values[..., i:stop:size] for i in range(1, size)), values[..., :stop:size]) / size


def _blanks_beside(recording: Recording, lane: int, fronts: Fronts | None) -> dict[int, float]:
    """Weights that interpolate to the lane. A strip that the front never wets is off the plate."""
    strips = recording.strips
    indices = list(fronts.strips) if fronts else list(range(len(strips.blanks)))
    columns = [centre(strips.blanks[index]) for index in indices]
    place = float(np.interp(centre(strips.lanes[lane]), columns, np.arange(len(columns))))
    low = int(place)
    if place == low:
        return {indices[low]: 1.0}
    if fronts:
        ends = {index: fronts.strips[index].rows[-1] for index in indices[low : low + 2]}
        if min(ends.values()) < (1 - _LAGGING) * max(ends.values()):
            return {max(ends, key=ends.__getitem__): 1.0}
    return {indices[low]: 1 - (place - low), indices[low + 1]: place - low}


def _wet_and_dry(
    recording: Recording,
    lane: int,
    beside: list[int],
    fronts: Fronts | None,
    front: Front | None,
    rows: Array,
) -> tuple[Array, Array]:
    """[time, point]: well behind the front, and well ahead of it, in the lane and its blanks."""
    shape = len(recording.time_s), len(rows)
    if fronts is None:
        dry = np.zeros(shape, bool)
        dry[0] = True
        return np.ones(shape, bool), dry
    # One from given flow constants may not be where the plate is wet.
    if front is None or not front.seen.any():
        front = fronts.at(centre(recording.strips.lanes[lane]), recording.time_s, None)
    each = np.array([front.rows, *(fronts.strips[index].rows for index in beside)])
    margin_px = _EDGE_SIGMAS * fronts.edge_px
    # Solvent creeps a little ahead of the front that can be seen.
    reached = np.where(each.max(0) > 0, each.max(0) + 2 * margin_px, 0)
    return rows < each.min(0)[:, None] - margin_px, rows > np.maximum.accumulate(reached)[:, None]


def _flicker(blank: Array, dry: Array) -> Array:
    """[time, channel, 1], from the plate that is still dry."""
    shares = dry.astype(np.float32) / np.maximum(dry.sum(1, keepdims=True), 1).astype(np.float32)
    return np.einsum("tcp,tp->tc", blank - blank[0], shares)[..., None]


def _first_zones(rows: Array, contrast: Array) -> tuple[Spot | None, Array]:
    """The heaviest zone of a profile, and the points that any zone covers."""
    excess = contrast - median_filter(contrast, len(rows) // 3 | 1, mode="reflect")
    smooth = uniform_filter1d(excess, 3)
    noise = max(robust_sd(np.diff(smooth[::3])) / np.sqrt(2), 1e-9)
    runs = runs_of(smooth > max(3 * noise, 0.02 * smooth.max()))
    runs = [(a, b) for a, b in runs if smooth[a:b].max() > _SPOT_SIGNIFICANT * noise]
    masses = [float(excess[a:b].sum()) for a, b in runs]
    spot, covered = None, np.zeros(len(rows), bool)
    for (start, stop), mass in zip(runs, masses, strict=True):
        # Dust is much lighter than the spot, and belongs in the flat field.
        if mass < 0.1 * max(masses):
            continue
        x, y = rows[start:stop], excess[start:stop].clip(1e-12)
        row = float(np.average(x, weights=y))
        sigma = max(float(np.sqrt(np.average((x - row) ** 2, weights=y))), (rows[1] - rows[0]) / 2)
        covered |= np.abs(rows - row) < _SPOT_SIGMAS * sigma
        if mass == max(masses):
            spot = Spot(row, float(np.sqrt(3) * noise * np.linalg.norm(x - row) / mass), sigma)
    return spot, covered


def _zone_at_front(rows: Array, net: Array, change: Array, wet: Array, dry: Array) -> float | None:
    """From one frame's [channel, point]. Fronts that don't match leave up to the wetting's step."""
    unmeasured = ~wet & ~dry
    if not (wet.any() and unmeasured.any()):
        return None
    smooth, step = uniform_filter1d(net, 5), np.abs(np.median(change[:, wet], axis=1))
    excess = (smooth[:, unmeasured] - step[:, None]).max(0)
    least = max(_TALL_SHARE * smooth[:, wet].max(), _SPOT_SIGNIFICANT * robust_sd(np.diff(net)))
    return float(rows[unmeasured][excess.argmax()]) if excess.max() > least else None


def _bridged(contrast: Array, known: Array) -> Array:
    """The lane's bare plate against its blanks, carried across what spots or solvent hid."""
    if not known.any():
        return np.zeros_like(contrast)
    points = np.arange(len(known))
    size = int(_SMOOTH_SHARE * len(known)) | 1
    levels = median_filter(contrast[:, known], (1, size), mode="reflect")
    bridge = np.array([np.interp(points, points[known], level) for level in levels], np.float32)
    return np.where(known, contrast, bridge)


def _smoothed(change: Array, wet: Array) -> Array:
    """The blanks' change without their noise. Whatever stands well above that noise is kept."""
    weights = wet[:, None].astype(np.float32)

    def mean(size: int) -> Array:
        total, count = change * weights, weights
        for _ in range(2):
            total, count = (uniform_filter1d(v, size, mode="constant") for v in (total, count))
        return total / np.maximum(count, 1e-6)

    coarse = mean(int(_SMOOTH_SHARE * wet.shape[1]) | 1)
    detail = mean(3) - coarse
    late = wet[-8:]
    if not late.any():
        return change
    noise = [robust_sd(detail[-8:, channel][late]) + 1e-12 for channel in range(change.shape[1])]
    size = np.square(detail / (3.5 * np.array(noise, np.float32)[:, None])).clip(max=1e3) ** 2
    return coarse + detail * size / (1 + size)
