"""What a film's result has to say about itself: reasons for review, and warnings."""

from collections.abc import Sequence

from eluto.techniques.plate._film.development import DevelopingLane, Development
from eluto.techniques.plate._film.figures import Measured
from eluto.techniques.plate._film.result import FilmResult
from eluto_shared._arrays import Array

_MANY_FAINT = 3
_OF_PEAKS = {
    "unsteady": "The bands of lane {} don't travel steadily with the front. See its kymograph; "
    "`film.start_s` and `film.stop_s` leave out a disturbance.",
    "does not travel": "A peak of lane {} stays in one place, so it may be a mark and no band.",
    "differs from the run": "In lane {} the last frame differs from those before it, and is what "
    "was measured. If something disturbs it, give an earlier `film.stop_s`.",
    "poor fit": "A peak of lane {} has a shape that no model fits, and may be two bands.",
    "uncertain": "A peak of lane {} is so faint or overlapped that it may be no band.",
    "not converged": "The fit of lane {} has not converged.",
    "cut off": "A peak of lane {} runs into the front or the plate's edge, so it is cut off.",
    "overloaded": "Lane {} is overloaded: the signal saturates, so areas are too small. Load less.",
    "clipped": "Pixels in lane {} are clipped, at white or at black, so areas there are too small. "
    "Change the exposure, or load less.",
    "glare": "A reflection lies over lane {}, so areas there are too small. Turn the jar or shade "
    "it from the window or lamp.",
    "no starting spot": "Lane {} has peaks, but no spot before the solvent came.",
    "odd front": "The front of lane {} doesn't slow steadily as a solvent's does, or was seen too "
    "briefly. Check that the frames are of one run, in order.",
}


def add_doubts(
    result: FilmResult, development: Development, lanes: Sequence[Measured], clipped: Array
) -> None:
    recording = development.recording
    courses = [lane.course for lane in development.lanes if lane.course is not None]
    fronts = [lane.front for lane in development.lanes if lane.front is not None]
    has_peaks = any(one.lane.peaks for one in lanes)
    developed = any(course.developed for course in courses)
    needs_front = developed or not courses
    with_front = any(one.fronts is not None for one in lanes)
    doubts = {
        "No spots travel on this plate, so only the front was followed, as lane 1 and from the "
        "entry edge. If it has faint lanes, give --lanes.": not courses,
        "The solvent had not carried the spots from the origin when the film ended, so there is "
        "nothing to measure yet. If it had, check --direction and --origin-mm.": not needs_front,
        "No band stands above the noise: the lanes look blank. Check --signal and --direction.": (
            developed and not has_peaks
        ),
        "No solvent front can be seen, so R_F and the flow constant are unknown. Give --front-mm, "
        "or `film.flow_constants` in a recipe.": needs_front and not with_front,
        "The film doesn't show the spots before they moved, so the origin was found by running "
        "the bands backward. Give --origin-mm if you know it.": (
            has_peaks and any(course.loose for course in courses)
        ),
        "So few frames don't show when the solvent entered, so the first was taken to show the "
        "spots at the origin. If they had already moved, give --origin-mm.": (
            has_peaks and any(map(_is_assumed_dry, development.lanes))
        ),
        "The front doesn't slow steadily as a solvent's does. Check that the frames are of one "
        "run, in order.": not has_peaks and any(front.is_odd for front in fronts),
        "Pixels in the lanes are clipped, at white or at black, so bands there may be missed. "
        "Change the exposure.": clipped.sum() > 0.01 * clipped.size,
    }
    warnings = {
        "The front was seen in too few frames for a flow constant and a wetting time.": (
            with_front
            and needs_front
            and recording.timed
            and all(one.lane.flow_constant is None for one in lanes)
        ),
        "The front falls behind the flow law, as when solvent evaporates or its supply stops. R_F "
        "is where the bands ended; the flow constant is that of the run's start.": any(
            front.lags for front in fronts
        ),
        "The scale is unknown, so lengths are in pixels. Give --width-mm.": development.unit
        == "px",
    }
    result.warn(*recording.warnings, *(text for text, holds in warnings.items() if holds))
    for doubt in recording.layout.doubts:
        result.doubt(doubt.reason, **dict(zip(("x_px", "y_px"), doubt.at_px or (), strict=False)))
    for reason in (*recording.doubts, *(text for text, holds in doubts.items() if holds)):
        result.doubt(reason)
    for one in lanes:
        number = one.lane.number
        result.warn(*one.fit.warnings)
        for peak in one.lane.peaks:
            place = {"position": peak.position, "x_px": peak.x_px, "y_px": peak.y_px}
            for flag in (flag for flag in peak.flags if flag in _OF_PEAKS):
                result.doubt(_OF_PEAKS[flag].format(number), lane=number, **place)
        faint = [peak for peak in one.lane.peaks if "from the whole run" in peak.flags]
        if len(faint) >= _MANY_FAINT:
            reason = (
                f"Lane {number} has {len(faint)} bands that no single frame shows. Compression or "
                "an uneven background can make these. Check them against its kymograph."
            )
            result.doubt(reason, lane=number, position=faint[0].position)
        for position in one.fit.unexplained:
            reason = f"The last frame shows a zone in lane {number} that the run does not."
            result.doubt(reason, lane=number, position=position)
        if (at_front := _missed_at_front(one, development.unit_px)) is not None:
            reason = (
                f"A zone of lane {number} lies too near the front to be measured. Give the last "
                "frame as a photo, or use a weaker solvent."
            )
            result.doubt(reason, lane=number, position=at_front)


def _missed_at_front(one: Measured, unit_px: float) -> float | None:
    signal = one.developing.signal
    if signal is None or signal.at_front is None:
        return None
    position = (signal.at_front - one.developing.origin_px) / unit_px
    listed = any(abs(position - peak.position) < 2.5 * peak.sigma for peak in one.fit.last)
    return None if listed else position


def _is_assumed_dry(lane: DevelopingLane) -> bool:
    front, course = lane.front, lane.course
    return bool(front and front.law is None and course and course.origin_sd and not course.loose)
