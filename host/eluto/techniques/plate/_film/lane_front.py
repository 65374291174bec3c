"""A lane's own front: that of its blanks, moved to where the lane itself shows it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eluto.techniques.plate._film.fronts import Front, Fronts, centre, law_of
from eluto.techniques.plate._film.recording import Recording
from eluto_shared._arrays import Array, robust_sd
from eluto_shared.locate.development.front import edge_scale, middle_of_edge

# A lane's front may lead its blanks' by this share; a lead of under this many rows is bias.
_MOST_LEAD, _LEAST_LEAD_PX = 0.02, 0.6
# It takes this many blanks to show that a front is bowed. With fewer, the lane's may be this far
# from theirs, and is believed if this share of the rows is wet behind it and dry ahead.
_BLANKS_FOR_A_BOW, _MOST_BOW, _CLEAR_CUT = 3, 0.25, 0.85
_FAR_LEAD = 0.05


def lane_front(recording: Recording, fronts: Fronts, lane: int, wet_at_s: float | None) -> Front:
    """From the blanks; then moved, if the lane's own step runs steadily ahead of that or behind."""
    time_s = recording.time_s
    front = fronts.at(centre(recording.strips.lanes[lane]), time_s, wet_at_s)
    own = recording.kymograph.signal[:, lane]
    late = np.flatnonzero(front.seen & (front.rows > 0.7 * front.rows.max()))
    changes = fronts.colour @ (own[late] - own[0])
    start_px = max(front.law.start_px, 0) if front.law else 0

    def moved(rows: Array, found: Array, least_px: float) -> Array:
        shares = ((found - rows[late]) / (rows[late] - start_px))[np.isfinite(found)]
        lead = float(np.median(shares)) if 2 * len(shares) > len(late) else 0
        if abs(lead) * rows[-1] < least_px or abs(lead) < 3 * robust_sd(shares):
            return rows
        return np.asarray(rows + (rows - start_px).clip(0) * lead)

    rows = front.rows
    if len(fronts.strips) < _BLANKS_FOR_A_BOW:
        ends = _ends_of_wet(recording, fronts, changes, late, rows[late])
        rows = moved(rows, ends, _MOST_LEAD * rows[-1] + _LEAST_LEAD_PX)
    rows = moved(rows, _steps_near(changes, rows[late], fronts.edge_px), _LEAST_LEAD_PX)
    if rows is front.rows:
        return front
    law = law_of(time_s, np.where(front.seen, rows, np.nan), wet_at_s)
    far_ahead = bool(front.rows[-1] < (1 - _FAR_LEAD) * rows[-1])
    return replace(front, rows=rows, law=law, far_ahead=far_ahead)


def _steps_near(changes: Array, rows: Array, edge_px: float) -> Array:
    """For each of changes[time, row], the row of a sharp step near the one expected, or NaN."""
    length = changes.shape[1]
    slopes = np.abs(gaussian_filter1d(changes, edge_scale(length), order=1, mode="nearest"))
    found, flanks = np.full(len(rows), np.nan), np.rint(3 * edge_px * np.array([-1, 1])).astype(int)
    for time, (slope, row) in enumerate(zip(slopes, rows, strict=True)):
        reach = edge_px + _MOST_LEAD * row
        low = int(np.clip(row - reach, 0, length - 1))
        top = low + int(slope[low : int(row + reach) + 1].argmax())
        # A band that runs near the front has a flank there, which is wider than the front's step.
        if slope[top] > 3 * slope[np.clip(top + flanks, 0, length - 1)].max():
            found[time] = middle_of_edge(slope, top)
    return found


def _ends_of_wet(
    recording: Recording, fronts: Fronts, changes: Array, times: Array, rows: Array
) -> Array:
    """At each of `times`, the row from which the lane still looks dry, or NaN.

    Bands lie only in the wet part, so any change of half the blanks' step counts as wet.
    """
    index, beside = min(fronts.strips.items(), key=lambda pair: pair[1].rows[-1])
    blanks = fronts.colour @ (recording.blanks[times, index] - recording.blanks[0, index])
    own, found = np.arange(changes.shape[1]) + 0.5, np.full(len(times), np.nan)
    smooth = gaussian_filter1d(changes, edge_scale(len(own)), mode="nearest")
    for time, (row, blank_row) in enumerate(zip(rows, beside.rows[times], strict=True)):
        ahead = (own - blank_row) / (_MOST_BOW * row)
        sides = [blanks[time, (sign * ahead > 0) & (sign * ahead < 1)] for sign in (-1, 1)]
        near = np.abs(own - row) < _MOST_BOW * row
        if not all(map(len, sides)) or near.sum() < 3:
            continue
        wet_level, dry_level = map(np.median, sides)
        wet = np.abs(smooth[time, near] - dry_level) > abs(wet_level - dry_level) / 2
        count = int(np.cumsum(wet - 0.5).argmax()) + 1
        if count < len(wet) and min(wet[:count].mean(), 1 - wet[count:].mean()) > _CLEAR_CUT:
            found[time] = own[near][count] - 0.5
    return found
