"""The plate's side of a film: each lane's signal, origin and front."""

from dataclasses import dataclass, replace

import numpy as np

from eluto.techniques.plate._film.background import LaneSignal, lane_signals
from eluto.techniques.plate._film.channels import usable
from eluto.techniques.plate._film.course import Course, courses, ending_at
from eluto.techniques.plate._film.fronts import Front, Fronts, centre, follow_fronts
from eluto.techniques.plate._film.lane_front import lane_front
from eluto.techniques.plate._film.recording import Recording
from eluto_shared._errors import InputError
from eluto_shared.locate.development.front import FlowLaw
from eluto_shared.model.geometry import Strip
from eluto_shared.model.layout import Line
from eluto_shared.model.recipe import Recipe
from eluto_shared.reduce.trim import held

# A share of its travel.
_MOST_FRONT_ERROR = 0.1


@dataclass(frozen=True)
class DevelopingLane:
    """On a plate without lanes it is the whole width, and has only a front."""

    strip: Strip
    front: Front | None
    signal: LaneSignal | None = None
    course: Course | None = None

    @property
    def origin_px(self) -> float:
        return self.course.origin_px if self.course else 0.0


@dataclass(frozen=True)
class Development:
    recording: Recording
    fronts: Fronts | None
    lanes: list[DevelopingLane]

    @property
    def unit(self) -> str:
        return "mm" if self.recording.plate.mm_per_px else "px"

    @property
    def unit_px(self) -> float:
        return 1 / self.recording.plate.unit_per_px


def follow(recording: Recording, recipe: Recipe) -> Development:
    """Its recording has the times that were used, and any further warnings and doubts."""
    recording, strips = _without_held(usable(recording)), recording.strips
    wet_at_s, warnings, doubts = recipe.film.wetting_time_s, [], []
    if wet_at_s is not None and wet_at_s >= recording.time_s[-1]:
        raise InputError(
            f"`film.wetting_time_s` is {wet_at_s:g}, but the film ends at {_end(recording)}. "
            "Correct or remove it."
        )
    fronts = follow_fronts(recording, wet_at_s)
    count = fronts.frames_on_plate(strips.view.length_px) if fronts else len(recording.time_s)
    if fronts and 1 < count < len(recording.time_s):
        recording, fronts = recording.at(slice(count)), fronts.until(count)
        warnings.append(
            f"The front ran off the end at {_end(recording)}, so the result is for that moment."
        )
    columns = strips.lanes or ((strips.blanks[0][0], strips.blanks[-1][1]),)
    each = _lane_fronts(recording, fronts, columns, recipe, recording.plate.mm_per_px)
    if any(front and front.fades for front in each):
        doubts.append(
            "The front fades before the end, and was carried on at the bands' pace. "
            "Check it in the report, or give --front-mm."
        )
    if any(front and front.far_ahead for front in each):
        doubts.append(
            "A lane's front is far ahead of that on the bare plate beside it, so bands near it may "
            "be missed. Make `plate.lane_width` smaller, or use the last frame."
        )
    lanes = [DevelopingLane(columns[0], each[0])]
    if strips.lanes:
        tier = recording.plate.tiers[0]
        signals = lane_signals(recording, fronts, each)
        found = courses(signals, each, _rows_of(recording, tier.origin))
        if (ends_px := _rows_of(recording, tier.front)) is not None:
            doubts += _front_doubts(found, ends_px)
            found = [ending_at(*pair) for pair in zip(found, ends_px, strict=True)]
        lanes = [
            DevelopingLane(*parts) for parts in zip(columns, each, signals, found, strict=True)
        ]
    notes = {"warnings": (*recording.warnings, *warnings), "doubts": (*recording.doubts, *doubts)}
    return Development(replace(recording, **notes), fronts, lanes)  # type: ignore[arg-type]


def _without_held(recording: Recording) -> Recording:
    """A frame that only repeats the one before shows an earlier time than its own."""
    repeated = held(recording.kymograph.signal if recording.strips.lanes else recording.blanks)
    # A video repeats a plate on which nothing happens yet, or any more, and no harm is done.
    fresh = np.flatnonzero(~repeated)
    if len(fresh) < 3:
        return recording
    repeated[: fresh[1]] = repeated[fresh[-1] :] = False
    if not repeated.any():
        return recording
    when = recording.when(recording.time_s[repeated], recording.time_s)
    note = f"The picture was held at {when}: frames that repeat the one before were left out."
    return replace(recording.at(~repeated), warnings=(*recording.warnings, note))


def _end(recording: Recording) -> str:
    return recording.when(recording.time_s[-1:], recording.time_s)


def _rows_of(recording: Recording, line: Line | None) -> list[float] | None:
    plate = recording.plate
    return None if line is None else [plate.crossing(lane, line) for lane in plate.lanes]


def _front_doubts(found: list[Course], ends_px: list[float]) -> list[str]:
    pairs = list(zip(found, ends_px, strict=True))
    if any(end_px <= course.origin_px for course, end_px in pairs):
        raise InputError("The front lies behind the origin. Check --front-mm and --origin-mm.")
    off = [abs(c.drive[-1] - end_px) / (end_px - c.origin_px) for c, end_px in pairs if c.has_front]
    return [
        "--front-mm is far from the front that the film shows, so bands may be missed or "
        "misplaced. It counts from the entry edge, in the last frame; check --width-mm too."
    ] * bool(min(off, default=0) > _MOST_FRONT_ERROR)


def _lane_fronts(
    recording: Recording,
    fronts: Fronts | None,
    strips: tuple[Strip, ...],
    recipe: Recipe,
    mm_per_px: float | None,
) -> list[Front | None]:
    time_s, settings = recording.time_s, recipe.film
    seen: list[Front | None] = [None] * len(strips)
    if fronts and recording.strips.lanes:
        seen = [lane_front(recording, fronts, i, settings.wetting_time_s) for i in range(len(seen))]
    elif fronts:
        seen = [fronts.at(centre(strips[0]), time_s, settings.wetting_time_s)]
    if settings.flow_constants is None:
        return seen
    if len(settings.flow_constants) not in (1, len(strips)):
        raise InputError(
            f"`film.flow_constants` has {len(settings.flow_constants)} values for {len(strips)} "
            "lanes. Give one, or one for each lane."
        )
    given: list[Front | None] = []
    for front, flow in zip(seen, np.resize(settings.flow_constants, len(strips)), strict=True):
        law = (front and front.law) or FlowLaw(1, settings.wetting_time_s or 0, 0, np.nan, np.nan)
        law = replace(law, flow_px2_s=flow / (mm_per_px or 1) ** 2, flow_sd=np.nan)
        given.append(Front(law.rows(time_s), np.zeros(len(time_s), bool), law))
    return given
