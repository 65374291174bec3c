"""From a record to its fitted lines."""

from dataclasses import replace

import numpy as np

from eluto.techniques._search.band import FIXED, SIGMA, SKEW
from eluto.techniques.columns._array.binning import MAX_BINS, bin_record, choose_bins
from eluto.techniques.columns._array.detectors import set_foreign_aside
from eluto.techniques.columns._array.geometry import Geometry, check_not_transposed
from eluto.techniques.columns._array.lines import Lines, start_of
from eluto.techniques.columns._array.record import MIN_DETECTORS, MIN_FRAMES, Record
from eluto.techniques.columns._array.tracks import BEND, SLOPE
from eluto_shared._errors import InputError
from eluto_shared.model.recipe import Recipe
from eluto_shared.model.recipe.array import ArraySettings, Seed

# A band with a σ of fewer bins than this is measured again on finer ones.
_LEAST_SIGMA_BINS = 1.1
# A smaller change of speed from the array's middle to its end is a flaw of the optics.
_LEAST_BEND = 0.003
_BEND_Z = 5
_GRADIENT_BEND_SD = 0.3


def find_lines(
    record: Record, geometry: Geometry, recipe: Recipe, lane: int
) -> tuple[Lines, list[str]]:
    settings = recipe.array
    detectors, frames = _first_bins(record, settings)
    while True:
        binned = bin_record(record, detectors, frames, settings.bin_weights == "gaussian")
        if settings.transposed is None and record.detectors > len(record.values):
            check_not_transposed(record, binned)
        lines = Lines(binned, recipe.peaks.threshold, _slope_range_s(geometry, settings, lane))
        if recipe.peaks.shape == "gaussian":
            lines.priors.sd[SKEW], lines.tails = FIXED, False
        _check_direction(lines, record.name)
        if settings.tracks != "auto":
            lines.parabolic = settings.tracks == "parabolic"
            lines.priors.sd[BEND] = _GRADIENT_BEND_SD if lines.parabolic else FIXED
        lines.run()
        finer = _finer_bins(lines, record, settings)
        if finer == (detectors, frames):
            break
        detectors, frames = finer
    lines.reconsider_flow()
    _polish(lines)
    if settings.tracks == "auto":
        lines.parabolic = _bends(lines)
        lines.drift_per_s = 0.0 if lines.parabolic else _drift_per_s(lines)
        lines.priors.sd[BEND] = _GRADIENT_BEND_SD if lines.parabolic else _slight_bend_sd(lines)
        lines.fit_all()
        _polish(lines)
    # With the gain known, fainter lines can be seen, and some that made up for it can go.
    lines.rejected.clear()
    lines.trust_shapes()
    lines.run()
    for seed in settings.seeds if lane == 1 else []:
        _plant(lines, seed, geometry)
    _polish(lines)
    return lines, lines.finish(recipe.peaks, lane)


def _polish(lines: Lines) -> None:
    set_foreign_aside(lines)
    lines.priors.learn(lines.bands)
    lines.make_typical()
    lines.fit_all(final=True)
    lines.fit_shared()
    lines.prune(lines.fit_all())


def _first_bins(record: Record, settings: ArraySettings) -> tuple[int, int]:
    detectors, frames = settings.bin_detectors, settings.bin_frames
    if detectors and record.detectors < MIN_DETECTORS * detectors:
        raise InputError(f"`array.bin_detectors` leaves under {MIN_DETECTORS} bins. Lower it.")
    if frames and len(record.frames) < MIN_FRAMES * frames:
        raise InputError(f"`array.bin_frames` leaves under {MIN_FRAMES} rows. Lower it.")
    chosen = choose_bins(record)
    return detectors or chosen[0], frames or chosen[1]


def _finer_bins(lines: Lines, record: Record, settings: ArraySettings) -> tuple[int, int]:
    detectors, frames = lines.binned.detectors, lines.binned.frames
    sigma_s, slope_s = np.array([b.values[[SIGMA, SLOPE]] for b in lines.bands]).reshape(-1, 2).T
    per_bin_s = slope_s * 2 * detectors / record.detectors
    room = detectors > -(-record.detectors // MAX_BINS) and not settings.bin_detectors
    if room and (sigma_s < _LEAST_SIGMA_BINS * per_bin_s).any():
        detectors //= 2
    if not settings.bin_frames and (sigma_s < _LEAST_SIGMA_BINS * lines.binned.step_s).any():
        frames = max(frames // 2, 1)
    return detectors, frames


def _slope_range_s(geometry: Geometry, settings: ArraySettings, lane: int) -> tuple[float, float]:
    if settings.t2_range_s is None or lane != 1:
        return 0.0, np.inf
    low, high = (geometry.slope_s(t2_s) for t2_s in sorted(settings.t2_range_s))
    if np.isnan(low):
        raise InputError("`array.t2_range_s` needs --pitch-um and --column-mm. Give them.")
    return low, high


def _check_direction(lines: Lines, name: str) -> None:
    along, against = lines.transform(), lines.transform(against_flow=True)
    forward, backward = (
        max((float(plane.z.max()) for plane in planes), default=0.0) for planes in (along, against)
    )
    if backward > 2 * lines.least_z and backward > 1.5 * forward and not lines.slope_range_s[0]:
        if any(-plane.z.min() > backward for plane in along):
            raise InputError(
                f"The bands in {name} are dips, not peaks. If it holds light or transmittance, set "
                '`array.signal = "counts"` in a recipe; if absorbance, change its sign.'
            )
        raise InputError(
            f"The bands in {name} travel from its last detector to its first. If the last is "
            "nearest the inlet, set `array.reversed = true` in a recipe."
        )


def _plant(lines: Lines, seed: Seed, geometry: Geometry) -> None:
    """Keep the line that the search found at a seed, or start one there."""
    time_s, slope_s = geometry.time_s(seed.t1_s, seed.t2_s), geometry.slope_s(seed.t2_s)
    if np.isnan(time_s):
        raise InputError("`array.seeds` need --pitch-um, --offset-mm and --column-mm. Give them.")
    if not lines.time_s[0] < time_s < lines.time_s[-1]:
        raise InputError(
            f"The seed at T1 {seed.t1_s:g} s and T2 {seed.t2_s:g} s passes the array at "
            f"{time_s:.0f} s, outside the record. Check `array.seeds`."
        )
    # Bands on one column are much alike in length.
    lengths = [band.sigma / band.values[SLOPE] for band in lines.bands]
    tried = [np.median(lengths)] if lengths else np.geomspace(3 / len(lines.place), 0.5, 6)
    starts = [start_of(time_s, max(s * slope_s, lines.binned.step_s), slope_s) for s in tried]
    band = max(starts, key=lines.size_up)
    free = [other for other in lines.beside(band) if not other.edited]
    nearest = max(free, key=lambda other: lines.likeness(band, other), default=None)
    if nearest is not None and lines.likeness(band, nearest) > 0.85:
        lines.drop([nearest])
        band = nearest
    lines.add([replace(band, edited=True)])


def _drift_per_s(lines: Lines) -> float:
    """What all tracks together show beyond their noise. A slower band bends more."""
    if not lines.bands:
        return 0.0
    rows = [
        (b.values[BEND], b.sd(BEND) * lines.excess_noise(b), b.values[SLOPE]) for b in lines.bands
    ]
    bend, sd, slope_s = np.array(rows).T
    precision = float(np.square(slope_s / sd).sum())
    drift = float((bend * slope_s / sd**2).sum()) / precision
    return float(np.sqrt(max(drift**2 - 1 / precision, 0)))


def _slight_bend_sd(lines: Lines) -> float:
    """A slight bend stays in the model, or a strong line's misfit would pass for another line."""
    bend = lines.drift_per_s * max((band.values[SLOPE] for band in lines.bands), default=0)
    # All tracks would show a larger one, so it comes from a few false lines, as around a bubble.
    return float(bend) if FIXED < bend < _BEND_Z * _LEAST_BEND else FIXED


def _bends(lines: Lines) -> bool:
    """Whether many tracks bend. One alone may be two lines that haven't been told apart yet."""
    if not lines.bands:
        return False
    rows = [(b.values[BEND], b.sd(BEND) * lines.excess_noise(b)) for b in lines.bands]
    bend, sd = np.array(rows).T
    z = np.where(np.abs(bend) > _LEAST_BEND, bend / sd, 0)
    telling = int((sd < max(np.abs(bend).max() / _BEND_Z, 2 * sd.min())).sum())
    clear = abs(np.sign(z[np.abs(z) > _BEND_Z]).sum()) > 0.4 * telling
    return bool(clear or abs(z.clip(-3, 3).sum()) > max(_BEND_Z * len(z) ** 0.5, 1.5 * len(z)))
