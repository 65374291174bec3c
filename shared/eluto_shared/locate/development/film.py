"""The layout of a film, from a few of its frames.

What moves shows the way of travel and the lanes, which one picture can only suggest.
"""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy import ndimage

from eluto_shared._arrays import Array
from eluto_shared.locate.completing import completed_plate
from eluto_shared.locate.development import motion
from eluto_shared.locate.development.hinted import hinted_lanes
from eluto_shared.locate.development.outlines import outlines_in
from eluto_shared.locate.development.spots import spots_in
from eluto_shared.model.geometry import Strip, Strips, View, checked_corners, corners_for
from eluto_shared.model.hints import Hints
from eluto_shared.model.layout import Doubt, Plate
from eluto_shared.reduce.strips import plate_of, sheared, strips_of
from eluto_shared.reduce.transfer import Transfer, to_linear

_LEAST_CHANGED_SHARE = 3e-4
_LEAST_INSIDE, _MOST_OFF_SIDE = 0.85, 0.12
_LANE_HALF_WIDTHS = 4.0
# Added to the light before the logarithm, so that a dark channel's noise counts for little.
_DARK = 0.03


def film_view(
    small: Sequence[Array], late: Array, transfer: Transfer, hints: Hints
) -> tuple[View, tuple[Doubt, ...]] | None:
    """Where the plate lies in the whole frame `late`, with any doubt. None if nothing changes.

    `small` are shrunken frames from its start to its end, registered with that one.
    """
    pictures = _densities(small, transfer)
    motion.check_one_scene(pictures)
    arrival = motion.arrival_of(pictures)
    if (arrival > 0).mean() < _LEAST_CHANGED_SHARE:
        return None
    height, width = late.shape[:2]
    if hints.corners_px is not None:
        corners = checked_corners(hints.corners_px, (width, height), "`plate.corners_px`")
        return View.of_corners(corners), ()
    direction = hints.direction or motion.direction_of_travel(arrival)
    wetted, shrink = motion.wetted_outline(arrival, direction), arrival.shape[1] / width
    for outline in outlines_in(late, transfer):
        corners, inside = corners_for(direction, outline), np.zeros(arrival.shape, np.uint8)
        cv2.fillConvexPoly(inside, np.rint(corners * shrink).astype(np.int32), (1,))
        if inside[arrival > 0].mean() > _LEAST_INSIDE and _has_sides_of(corners * shrink, wetted):
            return View.of_corners(corners), ()
    if wetted is None:
        return View.of_picture(height, width, direction), ()
    doubt = Doubt(
        reason="The plate's edges were not found, so the part that got wet was taken for it. Check "
        "that in the report, since lengths count from its edges, or give `plate.corners_px`."
    )
    places = hints.width_mm, hints.origin_fraction, hints.front_fraction, hints.lane_centres
    return View.of_corners(wetted / shrink), (doubt,) * any(places)


def film_plate(
    small: Sequence[Array], shrink: float, view: View, transfer: Transfer, hints: Hints
) -> Plate:
    """The lanes in a view of frames that `small` shows at `shrink` times their size."""
    pictures = _densities(small, transfer)

    def small_view(slope: float) -> View:
        corners = np.array(sheared(view, slope).corners_px) * shrink
        width_px, length_px = (max(round(n * shrink), 8) for n in (view.width_px, view.length_px))
        return View(tuple(map(tuple, corners)), width_px, length_px)

    seen = [small_view(0).apply(picture) for picture in pictures]
    activity = motion.activity_of(seen)
    moving, angle_deg = motion.moving_lanes(activity), hints.track_angle_deg
    if angle_deg is None:
        angle_deg = motion.track_angle_deg(activity) if len(moving) else 0
    if slope := float(np.tan(np.radians(angle_deg))):
        seen = [small_view(slope).apply(picture) for picture in pictures]
        moving = motion.moving_lanes(motion.activity_of(seen))
    half_width = float(np.median(moving[:, 1])) if len(moving) else 1 / 20
    centres = _with_dry_spots(moving[:, 0], half_width, small_view(slope).apply(small[0]), transfer)
    width_px = view.width_px
    lanes = hinted_lanes(
        centres * width_px, _LANE_HALF_WIDTHS * half_width * width_px, width_px, hints
    )
    plate = plate_of(Strips(view, lanes), hints.polarity or "dark", slope)
    strips = strips_of(plate)
    # At the end a bowed front can outweigh the bands. At the start they are at their densest.
    unknown = hints.polarity is None and lanes and strips.blanks
    if unknown and _darkward_skew(seen[0], strips) + _darkward_skew(seen[-1], strips) < 0:
        plate = plate.replace(polarity="bright")
    return completed_plate(plate, hints)


def _has_sides_of(corners: Array, wetted: Array | None) -> bool:
    """A jar's wall, or what lies behind it, can pass for a side of the plate."""
    if wetted is None:
        return True
    view = View.of_corners(wetted)
    across = view.from_picture(*corners.T)[0] / view.width_px
    return bool(np.abs(across - (0, 1, 1, 0)).max() < _MOST_OFF_SIDE)


def _densities(small: Sequence[Array], transfer: Transfer) -> list[Array]:
    return [-np.log(to_linear(pixels, transfer) + _DARK) for pixels in small]


def _with_dry_spots(centres: Array, half_width: float, first: Array, transfer: Transfer) -> Array:
    """A weak sample shows best before it spreads. All are shares of the view's width."""
    spots = spots_in(first, transfer) if len(centres) else None
    if spots is None:
        return centres
    dry = spots.columns_px / first.shape[1]
    apart = np.abs(dry[:, None] - centres)
    if (apart.min(0) < half_width / 2).mean() < 0.5:
        return centres
    return np.concatenate([centres, dry[apart.min(1) > 2 * half_width]])


def _darkward_skew(seen: Array, strips: Strips) -> float:
    """Bands skew a lane's profile their way. Shading and the front do so in the blanks too."""
    grey = seen.mean(2)

    def profiles(these: Sequence[Strip]) -> tuple[Array, Array]:
        edges = np.array(these) * grey.shape[1] / strips.view.width_px
        return edges.mean(1), np.array([grey[:, int(a) : int(b) + 1].mean(1) for a, b in edges])

    (centres, lanes), (beside, blanks) = profiles(strips.lanes), profiles(strips.blanks)
    contrast = lanes - blanks[np.abs(centres[:, None] - beside).argmin(1)]
    # A short median takes out dust, and the sliver where a bowed front differs between the two.
    contrast = ndimage.median_filter(contrast, (1, len(grey) // 40 | 1))
    contrast -= ndimage.median_filter(contrast, (1, len(grey) // 2 | 1))
    return float((contrast**3).sum())
