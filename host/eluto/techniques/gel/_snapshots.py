"""Reading a time-lapse: every snapshot's lane profiles, with its name and time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import compress
from pathlib import Path

import numpy as np
from PIL import Image

from eluto._analysis import Progress
from eluto.io._frames import Frame, Frames
from eluto.techniques.gel._clock import Stamps, counts_in_names, listed
from eluto.techniques.gel._lanes import PlacedLane, placed_lanes
from eluto.techniques.gel._locating import locate_gel
from eluto.techniques.gel._profiles import MOST_SNAPSHOTS
from eluto.techniques.gel._realign import sample
from eluto.techniques.gel._signal import Photometry
from eluto.techniques.gel._steadying import Steadying, thumbnail, undisturbed
from eluto_shared._arrays import Array
from eluto_shared._errors import InputError
from eluto_shared.model.kymograph import Kymograph
from eluto_shared.model.layout import Layout
from eluto_shared.model.recipe import Recipe
from eluto_shared.reduce.register import is_moved
from eluto_shared.reduce.transfer import Transfer
from eluto_shared.runfile import RunReader
from eluto_shared.runfile.reader import key_frame_of

# Shares of the film at which lanes are looked for. The middle one settles the gel's lie.
_LOOKS = (0.15, 0.35, 0.7)
_FEWEST_ROWS = 32
_EXIF_BLOCK, _EXIF_TAKEN = 0x8769, 0x9003


@dataclass(frozen=True)
class Snapshots:
    """Each lane of the kymograph begins at its own row of the view, one of `first_rows_px`."""

    layout: Layout
    photometry: Photometry
    kymograph: Kymograph
    first_rows_px: Array
    stamps: Stamps
    # By index among all frames, with the gel's movement undone.
    picture: Callable[[int], Array]
    warnings: list[str]


def frames_of_run(run: RunReader, recipe: Recipe) -> tuple[Frames, Transfer]:
    """The instrument keeps each snapshot whole, so that lanes can be redrawn."""
    records = [record for record in run.records("key_frame") if record.intact]
    if not records:
        raise InputError(f"{run.path} holds no snapshot: the run ended before it took one.")
    light = records[-1].values["light"]
    records = [record for record in records if record.values["light"] == light]

    def pick(indices: Iterable[int]) -> Iterator[Frame]:
        for index in indices:
            frame = key_frame_of(records[index])
            yield Frame(frame.pixels, frame.time_s, f"snapshot {index + 1}")

    count = len(records)
    frames = Frames(run.path.name, count, recipe.pictures, lambda: pick(range(count)), pick=pick)
    frames.warnings += run.warnings
    return frames, records[0].values["transfer"]


def read_snapshots(
    frames: Frames,
    steadying: Steadying,
    transfer: Transfer | None,
    given: Layout | None,
    recipe: Recipe,
    progress: Progress,
) -> Snapshots:
    progress("Finding lanes", 0, None)
    motions: dict[int, Array] = {}

    def picture(index: int) -> Array:
        pixels = frames.sample(1, index, index)[0].pixels
        return steadying.undone(
            pixels, motions[index] if index in motions else steadying.motion(pixels)
        )

    chosen = np.unique(np.quantile(steadying.sound, _LOOKS, method="nearest"))
    looks = [picture(index) for index in chosen.tolist()]
    layout = given or locate_gel(looks, recipe, transfer)
    photometry = Photometry.choose(looks[0], layout.plates[0], recipe, transfer)
    places = placed_lanes(layout)
    rows = _common_rows(places)
    del looks
    count = min(frames.count, MOST_SNAPSHOTS)
    names: list[str] = []
    signal, clipped, times, moves, thumbnails = [], [], [], [], []
    indices = np.linspace(0, frames.count - 1, count).round().astype(int)
    picked = frames if count == frames.count else frames.near(indices)
    for frame in picked:
        progress("Reading snapshots", len(names), count)
        moves.append(steadying.motion(frame.pixels))
        pixels = steadying.undone(frame.pixels, moves[-1])
        thumbnails.append(thumbnail(pixels))
        gels = [photometry.reduce(pixels, plate) for plate in layout.plates]
        lanes = np.array(
            [_cut(gels[p.plate_index], p, r) for p, r in zip(places, rows, strict=True)]
        )
        signal.append(lanes[:, :1])
        clipped.append(lanes[:, 1])
        names.append(frame.name)
        times.append(frame.time_s)
    if frames.times_s is not None and count < frames.count:
        # A video may have given a frame near the one asked for.
        interval_s = frames.settings.interval_s
        every_s = interval_s * np.arange(frames.count) if interval_s else frames.times_s
        indices = every_s.searchsorted(np.array(times, float)).clip(max=frames.count - 1)
    stamps = _stamps(frames, names, indices[: len(names)], times)
    motions.update(zip(indices.tolist(), moves, strict=False))
    sound = undisturbed(thumbnails)
    warnings = _remarks(names, sound, moves)
    stamps = stamps.only(sound)
    end = _always_shown(places, rows, steadying, list(compress(moves, sound)), layout)
    position = (rows[0, :end] + 0.5) * layout.plates[0].unit_per_px
    units = gels[0].position_unit, gels[0].signal_unit
    profiles, shares = np.array(signal)[sound, ..., :end], np.array(clipped)[sound, ..., :end]
    kymograph = Kymograph(profiles, stamps.times, position, ("signal",), *units, clipped=shares)
    return Snapshots(layout, photometry, kymograph, rows[:, 0] + 0.5, stamps, picture, warnings)


def _remarks(names: list[str], sound: Array, motions: list[Array]) -> list[str]:
    warnings = []
    if not sound.all():
        warnings.append(
            f"{listed([names[k] for k in np.flatnonzero(~sound)])} left out: the light was off, "
            "something was in the way, or the gel wasn't in place."
        )
    # One snapshot alone has more likely matched its bands to the wells than moved and come back.
    moved = np.array([is_moved(motion) for motion in motions]) & sound
    if (moved[1:] & moved[:-1]).any():
        warnings.append(
            f"The gel or the camera moved, so {listed(list(compress(names, moved)))} shifted back. "
            "Places in the picture are as the gel lay in the middle of the run."
        )
    return warnings


def _common_rows(places: Sequence[PlacedLane]) -> Array:
    """[lane, point]: rows of the view that lie equally far from each lane's well."""
    if not places:
        raise InputError("The layout has no lanes to measure. Add one, or leave the layout out.")
    zeros = np.array([place.zero_px for place in places])
    starts = zeros + (places[0].rows.start - zeros[0])
    length = min(place.rows.stop - start for place, start in zip(places, starts, strict=True))
    if length < _FEWEST_ROWS:
        raise InputError("A lane is too short to follow bands along. Check the wells and tiers.")
    return np.asarray(starts[:, None] + np.arange(int(length)))


def _always_shown(
    places: Sequence[PlacedLane],
    rows: Array,
    steadying: Steadying,
    motions: Sequence[Array],
    layout: Layout,
) -> int:
    """How many rows every snapshot shows. Beyond them, undoing a move has only filled in."""
    points_px = np.array(
        [
            np.column_stack(p.plate.view.to_picture(p.plate.column_of(p.lane, own), own))
            for p, own in zip(places, rows, strict=True)
        ]
    )
    lost = np.any([steadying.lost(points_px, m, layout.picture_size_px) for m in motions], (0, 1))
    # A move that takes more than this out of view is likelier to be a failed registration.
    least = max(len(lost) * 3 // 4, _FEWEST_ROWS)
    return least + int(np.append(lost[least:], True).argmax())


def _cut(gel: Kymograph, place: PlacedLane, rows: Array) -> Array:
    """A lane's signal and its clipped share at these rows."""
    assert gel.clipped is not None
    both = np.array([gel.signal[0, place.index].mean(0), gel.clipped[0, place.index]])
    return sample(both, rows)[0]


def _stamps(frames: Frames, names: list[str], indices: Array, times: list[float | None]) -> Stamps:
    numbers, interval_s = (indices + 1).tolist(), frames.settings.interval_s
    if interval_s is None:
        recorded = _taken_s([frames.paths[index] for index in indices]) if frames.paths else times
        if None not in recorded and len(set(recorded)) == len(recorded):
            return Stamps(names, numbers, np.array(recorded, float), True, True)
    counts = counts_in_names([path.name for path in frames.paths]) if frames.paths else None
    steps = indices if counts is None else counts[indices]
    return Stamps(names, numbers, steps * (interval_s or 1.0), interval_s is not None, False)


def _taken_s(paths: Sequence[Path]) -> list[float | None]:
    """When a camera says that it took each picture."""
    times: list[float | None] = []
    for path in paths:
        try:
            with Image.open(path) as image:
                text = image.getexif().get_ifd(_EXIF_BLOCK)[_EXIF_TAKEN]
            taken = datetime.strptime(text.strip("\0 "), "%Y:%m:%d %H:%M:%S")
        except (OSError, KeyError, ValueError, TypeError, AttributeError):
            return [None]
        times.append((taken - datetime.min).total_seconds())
    return times
