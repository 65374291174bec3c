"""Registration and trimming, on a simulated development with known movements."""

from functools import cache

import cv2
import numpy as np
import pytest

from eluto_shared.reduce.register import Registration, is_moved
from eluto_shared.reduce.trim import held, in_place
from eluto_shared.simulate.filming import film
from eluto_shared.simulate.plate import PlateScene

OUTLINE = np.array([(60, 50), (220, 50), (220, 250), (60, 250)])
CORNERS = np.vstack([OUTLINE.T, np.ones(4)])


@cache
def plates(grain=0.008, dust=10):
    scene = PlateScene(1, 160, 200, 18, (0.6, 1.0), grain=grain, dust=dust)
    return np.array(list(film(scene, np.arange(24) * 5.0)))


def motion_of(x, y, turn_deg):
    matrix = np.add(cv2.getRotationMatrix2D((140, 150), turn_deg, 1), [[0, 0, x], [0, 0, y]])
    return np.vstack([matrix, (0, 0, 1)])


def staged(plate, camera, nudge=None):
    bench = cv2.GaussianBlur(np.random.default_rng(0).normal(60, 60, (300, 280, 3)), (0, 0), 2)
    place = (np.eye(3) if nudge is None else nudge) @ [[1, 0, 60], [0, 1, 50], [0, 0, 1]]
    bench = bench.clip(0, 255).astype(np.uint8)
    cv2.warpPerspective(plate, place, (280, 300), bench, borderMode=cv2.BORDER_TRANSPARENT)
    return cv2.warpPerspective(bench, camera, (280, 300), borderMode=cv2.BORDER_REFLECT)


def errors_px(registration, frames, truths):
    found = np.array([registration.motion(frame) for frame in frames]) @ CORNERS
    expected = np.array(truths) @ np.linalg.inv(truths[-1]) @ CORNERS
    return np.abs(found[:, :2] / found[:, 2:] - expected[:, :2])


def test_a_shaking_camera_is_followed():
    truths = [motion_of(*pose) for pose in np.random.default_rng(1).normal(0, (6, 6, 1.5), (24, 3))]
    frames = [staged(*pair) for pair in zip(plates(), truths, strict=True)]
    assert errors_px(Registration(frames[1::2]), frames, truths).max() < 0.4


@pytest.mark.parametrize("hand_held", [True, False])
def test_a_nudged_plate_is_followed_and_not_the_bench(hand_held):
    truths = [motion_of(7, -9, 2) if index > 15 else np.eye(3) for index in range(24)]
    frames = [staged(p, np.eye(3), nudge) for p, nudge in zip(plates(), truths, strict=True)]
    registration = Registration(frames[1::2], -1, OUTLINE / (280, 300), hand_held)
    # At the plate's corners. OpenCV 4.6 warps and samples more coarsely, and reaches 0.76.
    assert errors_px(registration, frames, truths).max() < 0.85
    assert registration.motion(staged(plates()[0], np.eye(3), motion_of(0, -400, 0))) is None


@pytest.mark.parametrize("marks", [(0.008, 10), (0, 0)])
def test_what_travels_is_not_taken_for_movement(marks):
    registration = Registration(list(plates(*marks)[1::2]))
    motions = [registration.motion(frame) for frame in plates(*marks)]
    assert not any(motion is None or is_moved(motion) for motion in motions)


def density_of(frames):
    return np.array([-np.log10(cv2.resize(f.mean(2), (8, 200)).T / 255 + 0.01) for f in frames])


def test_hands_and_empty_ends_are_trimmed_and_a_change_of_light_is_not():
    frames = plates().astype(float)
    assert in_place(density_of(frames)).all()
    frames[15:] *= np.linspace(0.6, 0.75, 200)[:, None, None]
    frames[0] = 0
    frames[8:10, 20:60, 20:70] = 110
    frames[-5:] = 60 + np.random.default_rng(0).normal(0, 2, frames[-5:].shape)
    assert np.flatnonzero(~in_place(density_of(frames))).tolist() == [0, 8, 9, *range(19, 24)]


def test_frames_that_repeat_are_held():
    assert np.flatnonzero(held(plates()[[0, 1, 2, 2, 2, 5, 6, 7, 8]].astype(float))).tolist() == [
        3,
        4,
    ]


@pytest.mark.parametrize("first_nudged", [10, 12, 14])
def test_a_nudge_in_the_middle_of_the_run_is_followed(first_nudged):
    truths = [motion_of(7, -9, 2) if index >= first_nudged else np.eye(3) for index in range(24)]
    frames = [staged(p, np.eye(3), nudge) for p, nudge in zip(plates(), truths, strict=True)]
    registration = Registration(frames[1::2], -1, OUTLINE / (280, 300), hand_held=False)
    assert errors_px(registration, frames, truths).max() < 1


def test_a_plate_that_has_slipped_along_its_edges_is_not_taken_to_be_in_place():
    rows, columns = np.mgrid[:300, :280]
    inside = (abs(rows - 150) < 100) & (abs(columns - 140) < 80)
    ruled = np.where(inside, 200 - 120 * (rows % 25 < 3), 60).astype(np.uint8)
    noise = np.random.default_rng(2).normal(0, 1.5, (12, 300, 280, 1))
    truths = [motion_of(20 * (index in (3, 8)), 0, 0) for index in range(12)]
    seen = np.array([cv2.warpPerspective(ruled, m, (280, 300), borderValue=60) for m in truths])
    frames = np.rint(seen[..., None] + noise).astype(np.uint8)
    registration = Registration(frames)
    assert np.array(registration.motions) == pytest.approx(np.array(truths), abs=0.4)
    assert errors_px(registration, frames, truths).max() < 0.4
