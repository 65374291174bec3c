"""Fewer and quieter readings: as coarse as the narrowest band allows."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from eluto.techniques.columns._array.record import Record
from eluto_shared._arrays import MAD_TO_SD, Array

MIN_BINS, MAX_BINS = 32, 256
_MAX_FRAMES_PER_BIN = 16
_MIN_ROWS = 200
# A Gaussian's second difference is this share of its height when a step is 0.63 σ.
_TOO_SHARP = 0.36
# The model is good to about this share of the tallest band, so less noise than that is no help.
_NOISE_FLOOR = 3e-4


@dataclass(frozen=True)
class Binned:
    """signal[row, bin] on an even grid of rows. Weights are 1/noise; a skipped row has none."""

    signal: Array
    time_s: Array
    step_s: float
    place: Array
    row_weight: Array
    bin_weight: Array
    detectors: int
    frames: int
    # The variances that binning adds to a band.
    time_blur: float
    place_blur: float
    # [row, bin]: whether any of its readings was clipped. None if none was.
    clipped: Array | None = None


def bin_record(record: Record, detectors: int, frames: int, gaussian: bool = False) -> Binned:
    signal, place, place_blur = _bin_detectors(record, detectors, gaussian)
    noise = _noise(signal)
    row = np.rint((record.time_s - record.time_s[0]) / record.interval_s).astype(int) // frames
    filled, firsts, counts = np.unique(row, return_index=True, return_counts=True)
    step_s = frames * record.interval_s
    time_s = record.time_s[0] + (step_s - record.interval_s) / 2 + step_s * np.arange(row[-1] + 1)
    time_s[filled] = np.add.reduceat(record.time_s, firsts) / counts
    means, weight = np.zeros((len(time_s), len(place))), np.zeros(len(time_s))
    means[filled] = np.add.reduceat(signal, firsts, dtype=float) / counts[:, None]
    weight[filled] = np.sqrt(counts / frames)
    floor = max(_NOISE_FLOOR * float(np.abs(_centred(means[filled])).max()), 1e-12)
    bin_weight = 1 / np.maximum(noise / np.sqrt(frames), floor)
    time_blur = float(np.mean((record.time_s - time_s[row]) ** 2))
    clipped = None
    if record.ceiling is not None:
        edges = np.arange(0, record.detectors, detectors)
        alive = np.logical_or.reduceat(record.alive, edges)
        at_top = [np.logical_or.reduceat(b >= record.ceiling, edges, 1) for b in record.blocks()]
        clipped = np.zeros(means.shape, bool)
        clipped[filled] = np.logical_or.reduceat(np.concatenate(at_top)[:, alive], firsts)
    blurs = time_blur, place_blur
    return Binned(
        means, time_s, step_s, place, weight, bin_weight, detectors, frames, *blurs, clipped
    )


def choose_bins(record: Record) -> tuple[int, int]:
    """Detectors and frames to a bin: doubled until once more would blur a band that stands out."""
    detectors, frames = -(-record.detectors // MAX_BINS), 1
    signal = _centred(_bin_detectors(record, detectors, False)[0])
    while signal.shape[1] >= 2 * MIN_BINS:
        coarser = _halved(signal.T).T
        # Detectors that drift apart differ from their neighbours in quiet frames too.
        noise = max(_noise(coarser).max(), np.median(_noise(coarser.T)))
        if _is_sharp(coarser.T, np.ptp(coarser, axis=1), noise, enough=16):
            break
        signal, detectors = coarser, 2 * detectors
    while frames < _MAX_FRAMES_PER_BIN and len(signal) >= 2 * _MIN_ROWS:
        coarser = _halved(signal)
        swing = maximum_filter1d(coarser, 13, axis=0) - minimum_filter1d(coarser, 13, axis=0)
        if _is_sharp(coarser, swing[1:-1], _noise(signal) / np.sqrt(2), signal.shape[1] // 2):
            break
        signal, frames = coarser, 2 * frames
    return detectors, frames


def _bin_detectors(record: Record, size: int, gaussian: bool) -> tuple[Array, Array, float]:
    edges = np.arange(0, record.detectors, size)
    weight = record.alive.astype(np.float32)
    if gaussian:
        within = np.arange(record.detectors) % size - (size - 1) / 2
        weight *= np.exp(-0.5 * (within / (size / 4)) ** 2)
    totals = np.add.reduceat(weight, edges)
    used = totals > 0
    each = np.linspace(-1, 1, record.detectors)
    place = np.add.reduceat(weight * each, edges) / np.where(used, totals, 1)
    blur = np.average((each - np.repeat(place, size)[: len(each)]) ** 2, weights=weight)
    sums = [np.add.reduceat(block * weight, edges, axis=1)[:, used] for block in record.blocks()]
    return np.concatenate(sums) / totals[used], place[used], float(blur)


def _centred(signal: Array) -> Array:
    level = signal - signal.mean(0)
    return level - level.mean(1, keepdims=True)


def _halved(signal: Array) -> Array:
    even = len(signal) // 2 * 2
    return (signal[0:even:2] + signal[1:even:2]) / 2


def _noise(signal: Array) -> Array:
    """Of each bin, from the second differences of a few thousand rows."""
    stride = max(len(signal) // 2000, 1)
    bends = signal[:-2:stride] - 2 * signal[1:-1:stride] + signal[2::stride]
    bends = np.abs(bends - bends.mean(1, keepdims=True))
    noise = MAD_TO_SD / np.sqrt(6) * np.median(bends, axis=0)
    return np.maximum(noise, 0.5 * np.median(noise))


def _is_sharp(signal: Array, swing: Array, noise: Array, enough: int) -> bool:
    bend = 2 * signal[1:-1] - signal[:-2] - signal[2:]
    least = np.maximum(5 * np.sqrt(6) * noise, 1e-3 * swing.max())
    return int(np.count_nonzero(bend > np.maximum(_TOO_SHARP * swing, least))) >= enough
