"""From a lane's fits to its figures: at the last frame, from its history, and against time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eluto.peaks._fitted import FittedPeak
from eluto.techniques.plate._film import history
from eluto.techniques.plate._film.development import DevelopingLane, Development
from eluto.techniques.plate._film.fronts import centre
from eluto.techniques.plate._film.history import Series, VanDeemter
from eluto.techniques.plate._film.lanes import LaneFit
from eluto.techniques.plate._film.peaks import doubted, less_sure
from eluto.techniques.plate._film.result import FilmLane, FilmPeak
from eluto.techniques.plate._merit import place_lane, place_peak, plate_lane, plate_peak
from eluto.techniques.plate._result import PlateLane, PlatePeak
from eluto_shared._arrays import Array
from eluto_shared.locate.development.front import FlowLaw
from eluto_shared.reduce.strips import slope_of

# With more of the light than this from glare, a band's area is too low to be called good.
_MOST_GLARE = 0.1


@dataclass(frozen=True)
class Measured:
    """A lane's result, and what the report and the time course need besides."""

    lane: FilmLane
    developing: DevelopingLane
    fit: LaneFit
    fronts: Array | None
    series: list[Series] = field(default_factory=list)
    van_deemter: list[VanDeemter | None] = field(default_factory=list)


def measure_lane(
    development: Development, number: int, fit: LaneFit, clipped: Array, target_resolution: float
) -> Measured:
    developing, recording = development.lanes[number - 1], development.recording
    plate, unit_px = recording.plate, development.unit_px
    rows = developing.front.rows if developing.front else None
    if developing.course is not None:
        rows = developing.course.drive if developing.course.has_front else None
    fronts = None if rows is None else (rows - developing.origin_px) / unit_px
    front = float(fronts[-1]) if fronts is not None and fronts[-1] > 0 else None
    peaks = [_last_peak(development, developing, peak, front, clipped) for peak in fit.last]
    lane = FilmLane(**dict(plate_lane(number, peaks, front)))
    start, stop = developing.strip
    column = _column(development, developing, developing.origin_px)
    place_lane(
        lane, plate.view, (column - (stop - start) / 2, column + (stop - start) / 2), 1 / unit_px
    )
    if developing.course is not None:
        lane.id, lane.name = plate.lanes[number - 1].id, plate.lanes[number - 1].name
        lane.origin = developing.origin_px / unit_px
    lane.track_angle_deg = float(np.degrees(np.arctan(slope_of(plate))))
    lane.noise_sd = fit.drawn.noise_sd if fit.drawn else None
    law = developing.front.law if developing.front and recording.timed else None
    if law is not None:
        lane.flow_constant = law.flow_px2_s / unit_px**2
        lane.flow_constant_sd = law.flow_sd / unit_px**2
        lane.wetting_time_s, lane.wetting_time_s_sd = law.wet_at_s, law.wet_at_sd
    times_s = recording.time_s[list(fit.history)].tolist()
    series = [Series.of(times_s, band) for band in zip(*fit.history.values(), strict=True)]
    if not (series and recording.timed):
        return Measured(lane, developing, fit, fronts, series, [None] * len(series))
    terms = [_add_broadening(*pair, law, unit_px) for pair in zip(peaks, series, strict=True)]
    measured = Measured(lane, developing, fit, fronts, series, terms)
    for after, peak in enumerate(peaks[1:], 1):
        at_s, predicted = _time_to_resolution(measured, after, times_s, target_resolution)
        if at_s is not None:
            peak.time_to_resolution_s, peak.time_to_resolution_predicted = at_s, predicted
    return measured


def lane_at(development: Development, measured: Measured, frame: int) -> PlateLane:
    """Every figure in one frame. Its peaks stand in the order of the last frame's."""
    front = None if measured.fronts is None else float(measured.fronts[frame])
    channels = development.recording.channels
    peaks = [plate_peak(p, front, development.unit, channels) for p in measured.fit.history[frame]]
    lane = plate_lane(measured.lane.number, peaks, front)
    # A failed fit keeps its place among its neighbours, but has no figures.
    lane.peaks = [
        PlatePeak(verdict="failed", flags=peak.flags) if peak.verdict == "failed" else peak
        for peak in peaks
    ]
    return lane


def _column(development: Development, developing: DevelopingLane, row: float) -> float:
    """Of the plate's own view, which the strips' is sheared from."""
    recording = development.recording
    at = recording.strips.view.to_picture(centre(developing.strip), row)
    return float(recording.plate.view.from_picture(*at)[0])


def _last_peak(
    development: Development,
    developing: DevelopingLane,
    fitted: FittedPeak,
    front: float | None,
    clipped: Array,
) -> FilmPeak:
    recording, unit_px = development.recording, development.unit_px
    row, reach = developing.origin_px + fitted.position * unit_px, 2 * fitted.sigma * unit_px
    if clipped[max(int(row - reach), 0) : max(int(row + reach) + 1, 0)].any():
        fitted = doubted(fitted, "clipped")
    signal = developing.signal
    if signal and (glare := float(np.interp(row, signal.rows, signal.glare))) > _MOST_GLARE:
        fitted = doubted(less_sure(fitted, glare / (1 - glare)), "glare")
    if developing.front and developing.front.is_odd:
        fitted = doubted(fitted, "odd front")
    peak = FilmPeak(**dict(plate_peak(fitted, front, development.unit, recording.channels)))
    place_peak(peak, recording.plate.view, _column(development, developing, row), row)
    origin_sd = (developing.course.origin_sd if developing.course else 0) / unit_px
    peak.position_sd = float(np.hypot(fitted.position_sd, origin_sd))
    if peak.rf is not None and front is not None:
        front_sd = developing.front.row_sd / unit_px if developing.front else 0
        parts: Sequence[float] = fitted.position_sd, (1 - peak.rf) * origin_sd, peak.rf * front_sd
        peak.rf_sd = float(np.linalg.norm(parts)) / front
    return peak


def _add_broadening(
    peak: FilmPeak, series: Series, law: FlowLaw | None, unit_px: float
) -> VanDeemter | None:
    broadening = series.broadening()
    if broadening is None:
        return None
    peak.diffusion, peak.diffusion_sd = history.diffusion(broadening)
    terms = history.van_deemter(broadening, peak.rf, law, unit_px) if law and peak.rf else None
    if terms is not None:
        peak.van_deemter_a, peak.van_deemter_b, peak.van_deemter_c = terms.terms[1:]
        peak.van_deemter_a_sd, peak.van_deemter_b_sd, peak.van_deemter_c_sd = terms.sds[1:]
    return terms


def _time_to_resolution(
    one: Measured, after: int, times_s: list[float], target: float
) -> tuple[float | None, bool]:
    """Against the peak before, and whether it comes from a model."""
    pair = slice(after - 1, after + 1)
    first, second = one.series[pair]
    seen = min(len(first.time_s), len(second.time_s)) > len(times_s) / 2
    if not seen and one.fit.modelled is not None:
        # Single frames don't show one of the two, but its track knows where it was.
        first, second = (
            Series(np.array(times_s), position, sigma**2, sigma * 0)
            for position, sigma in one.fit.modelled[:, pair].transpose(1, 2, 0)
        )
    at_s = history.resolved_at_s(first, second, target)
    terms = [band for band in one.van_deemter[pair] if band is not None]
    if at_s is None and len(terms) == 2:
        return history.predicted_at_s(terms, one.developing.origin_px, times_s[-1], target), True
    return at_s, not seen
