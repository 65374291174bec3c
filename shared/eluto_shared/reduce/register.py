"""Registering a run's frames: undoing the movement of the camera, the plate or the gel.

Each frame is aligned with the run's fixed detail: edges, wells, pencil, dust and grain. That is
the median over a few frames, in which nothing that travels is left to drag the alignment along.
"""

from collections.abc import Sequence
from itertools import chain

import cv2
import numpy as np

from eluto_shared._arrays import Array, robust_sd
from eluto_shared.reduce.resample import shrunk

WORKING_PX = 640
_LEVELS, _STEPS = 3, 12
_MOST_POINTS, _SHARE_OF_POINTS = 6000, 0.15
# Shift and turn come first among a homography's eight parameters.
_RIGID, _PROJECTIVE = 3, 8
# A movement is undone if it is this large, and if its χ² says that it is no noise.
_LEAST_MOVE_PX, _LEAST_CHI2 = 0.3, 400.0
# Correlations with the fixed detail: the least that can be relied on, and a lost frame's share.
_LEAST_LIKENESS, _LOST_SHARE = 0.3, 0.55
_SHARPER, _LEAST_SPREAD, _MOST_STRETCH = 1.15, 0.08, 1.05
_ALIKE, _SURE, _LEAST_SURE_SHARE = 0.6, 0.8, 0.002
# A pose that has slipped along the plate's edges still fits fairly well. One that is this much
# less alike than usual is held against a search of the whole picture.
_SLIPPED = 0.05
_MARGIN_PX, _FEW_SAMPLES = 9, 5
# The turns, in degrees, and the zooms from which a frame that fits badly is tried.
_STARTS = (0, 1), (-2.5, 1), (2.5, 1), (0, 0.96), (0, 1.04), (-5, 1), (5, 1)


class Registration:
    """Learns the fixed detail from `samples`: up to a few dozen frames [y, x, c] across the run.

    A motion is a homography from the working picture of `samples[reference]` to a frame's. Frames
    may be of any size that has the samples' shape. With an `outline` (x, y as shares of the
    picture's sides), only that part counts, so a plate is followed even if the bench stays still.
    Unless `hand_held`, things only shift and turn, and lie in one or two places for most of it.
    """

    def __init__(
        self,
        samples: Sequence[Array],
        reference: int = -1,
        outline: Array | None = None,
        hand_held: bool = True,
    ) -> None:
        height, width = samples[0].shape[:2]
        self._scale_to = min(WORKING_PX, max(height, width))
        self._freedom = _PROJECTIVE if hand_held else _RIGID
        contrasts = [self._contrast(pixels) for pixels in samples]
        self._softness = max(
            2 * float(np.median([robust_sd(c[::3, ::3]) for c in contrasts])), 0.01
        )
        details = [np.tanh(contrast / self._softness) for contrast in contrasts]
        region = _region(details[0].shape, outline)
        fixed = _FixedDetail(details, region, mixed=not hand_held)
        # Between a few frames, a front that has moved on can pass for a camera that has.
        is_few = len(samples) < _FEW_SAMPLES
        if not hand_held:
            fixed = fixed if is_few else _across_a_nudge(fixed, details, region)
        elif not (fixed.is_wide and (is_few or _lie_still(fixed, details, region))):
            fixed = _sharpest(fixed, details, details[reference], region)
        found = [fixed.align(detail, np.eye(3), self._freedom, _SURE) for detail in details]
        self._fixed, self._usual = fixed, float(np.median([likeness for _, likeness in found]))
        if hand_held and not fixed.is_wide:
            self._usual = 0.0
        self._unslipped = (self._usual - _SLIPPED) * hand_held
        for index, (pose, likeness) in enumerate(found):
            if _SURE <= likeness < self._unslipped:
                found[index] = fixed.align(
                    details[index], pose, self._freedom, _SURE, self._unslipped
                )
        self._home = self._last = np.eye(3)
        if self.has_detail and found[reference][1] > _LOST_SHARE * self._usual:
            self._home = found[reference][0]
        # For each sample, what `motion` gives.
        self.motions = [self._judged(*pair) for pair in found]

    @property
    def has_detail(self) -> bool:
        """Without any to hold on to, the frames are taken as they come."""
        return self._usual >= _LEAST_LIKENESS

    def motion(self, pixels: Array) -> Array | None:
        """None if the frame doesn't show the fixed detail. Give frames in order, where you can."""
        if not self.has_detail:
            return np.eye(3)
        detail = np.tanh(self._contrast(pixels) / self._softness)
        enough = 0.8 * self._usual
        pose, likeness = self._fixed.align(
            detail, self._last, self._freedom, enough, self._unslipped
        )
        # A poor match may be chance, and must not lead the next frame astray.
        self._last = pose if likeness >= enough else self._last
        return self._judged(pose, likeness)

    def undone(self, pixels: Array, motion: Array) -> Array:
        """The frame as the reference would have shown it."""
        if not is_moved(motion):
            return pixels
        return _pulled(pixels, self.in_pixels(motion, pixels.shape[1::-1])).reshape(pixels.shape)

    def in_pixels(self, motion: Array, size_px: Sequence[int]) -> Array:
        """What takes a point (x, y, 1) of the reference to where a frame of this size shows it."""
        x, y = np.divide(self._fixed.values.shape[::-1], size_px)
        # Resizing keeps the pixels' edges in place, but OpenCV's coordinates are their centres.
        shrink = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
        return np.asarray(np.linalg.inv(shrink) @ motion @ shrink)

    def _judged(self, pose: Array, likeness: float) -> Array | None:
        if not self.has_detail:
            return np.eye(3)
        if likeness < _LOST_SHARE * self._usual:
            return None
        motion = pose @ np.linalg.inv(self._home)
        return motion if self._fixed.levels[0].tells_apart(pose, self._home) else np.eye(3)

    def _contrast(self, pixels: Array) -> Array:
        """Fine structure relative to the local brightness, which the lamp doesn't change."""
        scale = self._scale_to / max(pixels.shape[:2])
        mono = pixels if pixels.shape[2] == 1 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
        grey = shrunk(mono, scale)[..., 0]
        around = cv2.blur(grey, (11, 11))
        return (cv2.GaussianBlur(grey, (7, 7), 1.2) - around) / (around + 0.1 * grey.mean() + 1e-9)


def is_moved(motion: Array | None) -> bool:
    return motion is not None and not np.array_equal(motion, np.eye(3))


class _FixedDetail:
    """The median of some frames' detail, as a pyramid of the points worth comparing.

    Early frames are held against late ones; or, if `mixed`, odd ones against even ones.
    """

    def __init__(self, details: Sequence[Array], region: Array, mixed: bool = False) -> None:
        # What both parts agree on is no noise, and nothing that travels.
        count = max(len(details) * 2 // 5, 1)
        parts = (details[::2], details[1::2]) if mixed else (details[:count], details[-count:])
        halves = [_median(part or details) for part in parts]
        self.values = (halves[0] + halves[1]) / 2
        trust = region * _agreement(*halves)
        if mixed:
            trust = trust * _calm(details, self.values)
        # The sides of a lane stay too, but they don't show where it lies along its length.
        slopes = zip(*(np.gradient(half) for half in halves), strict=True)
        sure = np.array([region * _agreement(*pair) > _SURE for pair in slopes])
        enough = sure.sum((1, 2)).min() > _LEAST_SURE_SHARE * region.sum()
        self.is_wide = enough and _is_wide(np.cov(np.nonzero(sure.any(0))))
        self.sharpness = float(np.mean(halves[0] * halves[1] * trust))
        self._trusted = cv2.pyrDown((self.values * trust).astype(np.float32))
        pairs = zip(_pyramid(self.values), _pyramid(trust.astype(np.float32)), strict=True)
        self.levels = [_Level(*pair, 2**index) for index, pair in enumerate(pairs)]

    def align(
        self, detail: Array, guess: Array, freedom: int, enough: float, trusted: float = 0.0
    ) -> tuple[Array, float]:
        """The pose that fits best, and its likeness. Wider searches end once that is `enough`.

        Unless it reaches `trusted` too, every shift is tried at least once.
        """
        finest = self.levels[0]
        best = finest.refine(detail, guess, freedom)
        if best[1] >= max(enough, trusted):
            return best
        pyramid = _pyramid(detail)
        for pose in chain([guess], (self._start(pyramid[1], *start) for start in _STARTS)):
            least = max(enough, trusted) if pose is guess else enough
            for level, values in zip(self.levels[:0:-1], pyramid[:0:-1], strict=True):
                free = _RIGID if level is self.levels[-1] else freedom
                pose, _ = level.refine(values, pose, free)
            trial = finest.refine(detail, pose, freedom)
            best = trial if trial[1] > best[1] + 0.02 else best
            if best[1] >= least:
                break
        return best

    def likeness(self, detail: Array, pose: Array) -> float:
        return self.levels[0].likeness(self.levels[0].sampled(detail, pose))

    def lies_still(self, detail: Array) -> bool:
        pose, likeness = self.levels[0].refine(detail, np.eye(3), _RIGID)
        return likeness > _SURE and not self.levels[0].tells_apart(pose, np.eye(3))

    def _start(self, half: Array, turn_deg: float, zoom: float) -> Array:
        """The pose at which the half-size detail, so turned, has the highest cross-correlation."""
        size = np.array(half.shape[::-1])
        turn = np.vstack([cv2.getRotationMatrix2D((size / 2).tolist(), turn_deg, zoom), (0, 0, 1)])
        spectra = cv2.dft(_pulled(half, turn)), cv2.dft(self._trusted)
        alike = cv2.idft(cv2.mulSpectrums(*spectra, 0, conjB=True))
        x, y = (cv2.minMaxLoc(alike)[3] + size // 2) % size - size // 2
        pose = turn @ [[1, 0, x], [0, 1, y], [0, 0, 1]]
        return np.diag([2, 2, 1]) @ pose @ np.diag([0.5, 0.5, 1])


class _Level:
    """Robust inverse-compositional alignment (Baker and Matthews, IJCV 56 (2004) 221)."""

    def __init__(self, values: Array, trust: Array, shrink: int) -> None:
        by_y, by_x = np.gradient(values)
        worth = cv2.blur(by_x**2 + by_y**2, (5, 5)) * trust
        count = max(int(_SHARE_OF_POINTS * shrink * (trust > 0).sum()), 16)
        chosen = np.sort(np.argpartition(-worth.ravel(), min(count, worth.size - 1))[:count])
        chosen = chosen[:: -(-len(chosen) * shrink // _MOST_POINTS)]
        y, x = np.unravel_index(chosen, values.shape)
        self.points = np.array([x * shrink, y * shrink, np.ones(len(x))])
        self._shrink, self._values, self._trust = shrink, values[y, x], trust[y, x] + 1e-6
        middle, size = self.points[:2].mean(1), max(values.shape) * shrink / 2
        u, v = (self.points[:2] - middle[:, None]) / size
        self._to_unit = np.array([[1, 0, -middle[0]], [0, 1, -middle[1]], [0, 0, size]]) / size
        gx, gy = by_x[y, x] * size / shrink, by_y[y, x] * size / shrink
        outward = gx * u + gy * v
        by_shape = outward, gx * u - gy * v, gx * v + gy * u, -outward * u, -outward * v
        self._slopes, self._size = np.array([gx, gy, gy * u - gx * v, *by_shape]), size
        self._information = np.zeros((_PROJECTIVE, _PROJECTIVE))

    def sampled(self, detail: Array, pose: Array) -> Array:
        x, y, w = pose @ self.points
        at = (np.array([x, y]) / w / self._shrink).astype(np.float32)[:, None]
        return cv2.remap(detail, at[0], at[1], cv2.INTER_LINEAR)[0]

    def refine(self, detail: Array, pose: Array, freedom: int) -> tuple[Array, float]:
        free = _RIGID
        for _ in range(_STEPS):
            seen = self.sampled(detail, pose)
            gain = float(np.clip(self.likeness(seen) * seen.std() / self._spread(), 0.3, 2))
            residual = seen / gain - self._values
            spread = 1.5 * np.abs(residual).mean() + 0.02
            weighted = self._slopes * (self._trust / (1 + (residual / (2 * spread)) ** 2))
            curvature, gradient = weighted @ self._slopes.T, weighted @ residual
            curvature += np.eye(_PROJECTIVE) * (1e-6 * curvature.trace() + 1e-9)
            steps = np.zeros((2, _PROJECTIVE))
            for step, count in zip(steps, (free, freedom), strict=True):
                step[:count] = np.linalg.solve(curvature[:count, :count], gradient[:count])
            # Scale and perspective are freed only if the picture asks for them.
            if (steps[1] - steps[0]) @ gradient > _LEAST_CHI2 / 4 * spread**2:
                free = freedom
            step = steps[int(free == freedom)]
            pose = pose @ np.linalg.inv(self._warp(step))
            if np.abs(step).max() * self._size < 0.02 * self._shrink:
                break
        self._information = curvature / spread**2
        return pose / pose[2, 2], self.likeness(seen)

    def tells_apart(self, pose: Array, other: Array) -> bool:
        first, second = (p[:2] / p[2] for p in (pose @ self.points, other @ self.points))
        apart_px = float(np.sqrt(np.square(first - second).sum(0).mean()))
        least = np.linalg.eigvalsh(self._information[:2, :2]).mean() * (apart_px / self._size) ** 2
        return apart_px > _LEAST_MOVE_PX and least > _LEAST_CHI2

    def local(self, pose: Array) -> Array:
        """The pose's linear part, amid the points."""
        x, y, w = pose @ self.points.mean(1)
        return np.asarray(pose[:2, :2] - np.outer((x / w, y / w), pose[2, :2])) / w

    def agrees_widely(self, detail: Array, pose: Array) -> bool:
        """A front or a row of spots can be lined up too, but that is only a line."""
        agreement = self.sampled(detail, pose) * self._values
        if agreement.sum() <= 0:
            return False
        offsets = self.points[:2] - (self.points[:2] @ agreement / agreement.sum())[:, None]
        return _is_wide(offsets * agreement @ offsets.T)

    def _spread(self) -> float:
        return float(self._values.std()) + 1e-9

    def likeness(self, seen: Array) -> float:
        weighted = self._trust * self._values
        sizes = (weighted @ self._values) * (self._trust * seen @ seen)
        return float(weighted @ seen / np.sqrt(sizes + 1e-12))

    def _warp(self, step: Array) -> Array:
        x, y, turn, scale, stretch, shear, tip_x, tip_y = step
        rows = [1 + scale + stretch, shear - turn, x], [shear + turn, 1 + scale - stretch, y]
        return np.linalg.inv(self._to_unit) @ np.array([*rows, [tip_x, tip_y, 1]]) @ self._to_unit


def _lie_still(fixed: _FixedDetail, details: Sequence[Array], region: Array) -> bool:
    if not all(map(fixed.lies_still, details)):
        return False
    # Of a nudged plate nothing is fixed but the bench around it, so compare the two ends as well.
    last = _FixedDetail(details[-1:], region)
    pose, _ = last.align(details[0], np.eye(3), _RIGID, _ALIKE)
    return not last.levels[0].tells_apart(pose, np.eye(3))


def _across_a_nudge(unmoved: _FixedDetail, details: Sequence[Array], region: Array) -> _FixedDetail:
    """After a nudge near the middle of the run, the median of all frames shows everything twice."""
    count = len(details) * 2 // 5
    early = _FixedDetail(details[:count], region, mixed=True)
    pose, _ = early.align(_median(details[-count:]), np.eye(3), _RIGID, _SURE)
    if not early.levels[0].tells_apart(pose, np.eye(3)):
        return unmoved
    gains = [early.likeness(detail, pose) - early.likeness(detail, np.eye(3)) for detail in details]
    first = 1 + int(np.cumsum(gains)[:-1].argmin())
    aligned = [*details[:first], *(_pulled(detail, pose) for detail in details[first:])]
    fixed = _FixedDetail(aligned, region, mixed=True)
    return fixed if fixed.sharpness > _SHARPER * unmoved.sharpness else unmoved


def _sharpest(
    unmoved: _FixedDetail, details: Sequence[Array], anchor: Array, region: Array
) -> _FixedDetail:
    """If things move all the time, the frames must be lined up before their median shows much."""
    one, aligned = _FixedDetail([anchor], region), []
    pose, moved = np.eye(3), 0
    for detail in details[::-1]:
        found, likeness = one.align(detail, pose, _PROJECTIVE, _ALIKE)
        stretches = np.linalg.svd(one.levels[0].local(found), compute_uv=False)
        # A development is a stretch along the lanes, which no camera makes.
        upright = stretches[0] < _MOST_STRETCH * stretches[1]
        if likeness > _LEAST_LIKENESS and upright and one.levels[0].agrees_widely(detail, found):
            pose, moved = found, moved + one.levels[0].tells_apart(found, np.eye(3))
            aligned.append(_pulled(detail, pose))
    if not moved or len(aligned) <= len(details) / 2:
        return unmoved
    fixed = _FixedDetail(aligned, region)
    return fixed if fixed.sharpness > _SHARPER * unmoved.sharpness else unmoved


def _agreement(first: Array, second: Array) -> Array:
    """From 0 where two pictures share nothing but noise to 1 where they show the same."""
    shared = cv2.blur(first * second, (9, 9)).clip(0) ** 2
    apart = cv2.blur((first - second) ** 2, (9, 9))
    return np.asarray(shared / (shared + (apart + np.median(apart[::3, ::3])) ** 2 + 1e-12))


def _calm(details: Sequence[Array], fixed: Array) -> Array:
    """From 1 to 0 where things pass in most frames, so that even a median keeps traces of them."""
    unrest = _median([cv2.blur((detail - fixed) ** 2, (9, 9)) for detail in details])
    noise = np.median(unrest[::3, ::3]) + 0.01
    return np.asarray((noise / np.maximum(unrest, noise)) ** 2)


def _is_wide(moments: Array) -> bool:
    narrow, wide = np.linalg.eigvalsh(moments)
    return bool(narrow > _LEAST_SPREAD * wide)


def _median(pictures: Sequence[Array]) -> Array:
    stack = np.sort(np.stack(pictures, axis=-1))
    return np.asarray(stack[..., len(pictures) // 2] + stack[..., (len(pictures) - 1) // 2]) / 2


def _region(shape: tuple[int, ...], outline: Array | None) -> Array:
    region = np.full(shape, outline is None, np.uint8)
    if outline is not None:
        corners = np.rint(np.asarray(outline) * shape[::-1]).astype(np.int32)
        cv2.fillConvexPoly(region, corners, (1,))
        cv2.polylines(region, [corners], True, (1,), 2 * _MARGIN_PX)
    return region


def _pyramid(values: Array) -> list[Array]:
    levels = [values]
    while len(levels) < _LEVELS:
        levels.append(cv2.pyrDown(levels[-1]))
    return levels


def _pulled(pixels: Array, motion: Array) -> Array:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    size = pixels.shape[1], pixels.shape[0]
    return cv2.warpPerspective(pixels, motion, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
