"""Which snapshots show the gel in place, and undoing its movement in them."""

import cv2
import numpy as np

from eluto.io._frames import Frames
from eluto_shared._arrays import Array, runs_of
from eluto_shared.reduce.register import WORKING_PX, Registration, is_moved
from eluto_shared.reduce.resample import shrunk
from eluto_shared.reduce.trim import in_place

_SAMPLES, _FEWEST_SAMPLES = 16, 4
_THUMBNAIL_PX = 48
# A disturbance that lasts this share of the run may be only a change of light.
_LASTING_SHARE = 0.2
# A sample repeats the one before if it differs by this share of what samples usually do.
_PAUSED = 0.2


class Steadying:
    """Learns the gel's usual place from a few of the frames. `sound` indexes those that show it."""

    def __init__(self, frames: Frames) -> None:
        indices = np.unique(np.linspace(0, frames.count - 1, _SAMPLES).round().astype(int))
        samples = [_small(frame.pixels) for frame in frames.near(indices, exactly=True)]
        shown = undisturbed([thumbnail(sample) for sample in samples], patient=False)
        samples = [sample for sample, sound in zip(samples, shown, strict=True) if sound]
        self.sound = indices[: len(shown)][shown]
        self._motion: Array = np.eye(3)
        self._registration, self._has_moved = None, False
        if len(samples) >= _FEWEST_SAMPLES:
            samples = _without_pauses(samples)
            self._registration = Registration(samples, len(samples) // 2, hand_held=False)

    def give_up(self) -> bool:
        """Take the frames as they come from now on. Returns whether any had been moved."""
        self._registration, self._motion = None, np.eye(3)
        moved, self._has_moved = self._has_moved, False
        return moved

    def motion(self, pixels: Array) -> Array:
        """Give frames in order: one whose bands hide the wells is taken to lie as the last did."""
        found = self._registration.motion(pixels) if self._registration else None
        self._motion = self._motion if found is None else found
        self._has_moved |= is_moved(self._motion)
        return self._motion

    def undone(self, pixels: Array, motion: Array) -> Array:
        moved = self._registration is not None and is_moved(motion)
        return self._registration.undone(pixels, motion) if self._registration and moved else pixels

    def lost(self, points_px: Array, motion: Array, size_px: tuple[int, int]) -> Array:
        """Which of points_px[..., xy] the motion has taken out of the picture."""
        if self._registration is None or not is_moved(motion):
            return np.zeros(points_px.shape[:-1], bool)
        matrix = self._registration.in_pixels(motion, size_px)
        moved = cv2.perspectiveTransform(points_px, matrix)
        before, after = (((at >= 0) & (at < size_px)).all(-1) for at in (points_px, moved))
        return np.asarray(before & ~after)


def thumbnail(pixels: Array) -> Array:
    """−log10 of the light in a few cells, with the bands taken out."""
    grey = _small(pixels)[..., 0]
    cells = cv2.resize(grey, (2 * _THUMBNAIL_PX,) * 2, interpolation=cv2.INTER_AREA)
    cells = cv2.resize(cv2.medianBlur(cells, 5), (_THUMBNAIL_PX,) * 2, interpolation=cv2.INTER_AREA)
    return np.asarray(-np.log10(cv2.medianBlur(cv2.medianBlur(cells, 5), 5).T + 1e-4))


def undisturbed(thumbnails: list[Array], patient: bool = True) -> Array:
    """If `patient`, a lasting disturbance is let through, for the bands themselves to judge."""
    sound = in_place(np.array(thumbnails))
    for start, stop in runs_of(~sound) if patient else ():
        sound[start:stop] = stop - start > _LASTING_SHARE * len(sound)
    return sound if sound.mean() > 1 / 3 else np.ones(len(sound), bool)


def _without_pauses(samples: list[Array]) -> list[Array]:
    """Bands that stand still while the supply is off would pass for the gel's own detail."""
    smooth = np.array([cv2.GaussianBlur(sample, (0, 0), 2) for sample in samples])
    steps = np.diff(smooth, axis=0).std((1, 2))
    repeats = np.r_[False, steps < _PAUSED * np.quantile(steps, 0.75)]
    kept = [sample for sample, repeated in zip(samples, repeats, strict=True) if not repeated]
    return kept if len(kept) >= _FEWEST_SAMPLES else samples


def _small(pixels: Array) -> Array:
    return shrunk(pixels, min(WORKING_PX / max(pixels.shape[:2]), 1)).mean(2, keepdims=True)
