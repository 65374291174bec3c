"""What is found with no settings, on films unlike the ideal one."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from eluto.techniques.plate._film import groups
from eluto_shared.simulate.dyes import Dye
from eluto_shared.simulate.sensor import Sensor
from tests.host.techniques.plate.film.films import (
    SCENE,
    SIMPLE,
    TIMES_S,
    analyse,
    assert_rf,
    column,
    frames_of,
    on_a_bench,
)


def warned(result, words):
    return any(words in warning for warning in (*result.warnings, *result.review_reasons))


@pytest.mark.parametrize(("turns", "direction"), [(1, "left"), (2, "down"), (3, "right")])
def test_the_solvent_may_travel_any_way(turns, direction):
    result = analyse(np.rot90(frames_of(SIMPLE), turns, (1, 2)))
    assert result.geometry.direction == direction
    assert_rf(result, SIMPLE)


@pytest.mark.parametrize(("light", "transmission"), [("uv254", False), ("white", True)])
def test_quenching_and_transmission(light, transmission):
    assert_rf(analyse(frames_of(SCENE, light, transmission)), SCENE)


def test_overlapped_bands_are_resolved_without_colour():
    assert_rf(analyse(frames_of(SCENE)[..., 1:2]), SCENE)


def test_glowing_bands_are_measured_as_fluorescence():
    result = analyse(frames_of(SCENE, "uv365"))
    assert result.geometry.signal == "fluorescence"
    assert_rf(result, replace(SCENE, dyes=tuple(dye for dye in SCENE.dyes if dye.emission)))


def test_without_a_visible_front_positions_are_known_and_rf_waits_for_the_user():
    scene, sensor = replace(SCENE, bow=0, dyes=SCENE.dyes[3::2]), Sensor(0)
    bare = replace(scene, dyes=())
    glow = (scene.picture(t, "uv365") - bare.picture(t, "uv365") + 0.02 for t in TIMES_S)
    frames = np.array([sensor.expose(light) for light in glow])
    result = analyse(frames)
    assert warned(result, "No solvent front")
    assert column(result, "rf") == [[None, None]] * 2
    assert result.lanes[0].flow_constant is None
    np.testing.assert_allclose(column(result, "position"), scene.bands_mm(120)[0], atol=0.05)
    assert_rf(analyse(frames, plate__front_mm=scene.fronts_mm(120)[0]), scene)
    assert_rf(analyse(frames, film__flow_constants=[3.2], film__wetting_time_s=5), scene)


def test_a_film_that_starts_late_finds_its_origin_and_wetting_time():
    result = analyse(frames_of(SIMPLE)[10:])
    assert warned(result, "running the bands backward")
    assert_rf(result, SIMPLE)
    assert result.lanes[0].origin == pytest.approx(SIMPLE.origin_mm, abs=0.1)
    assert result.wetting_time_s == pytest.approx(SIMPLE.wet_at_s - TIMES_S[10], abs=1)


def test_a_ring_is_one_spot():
    scene = replace(SIMPLE, ring_radius_mm=0.5, spot_sigma_mm=0.2)
    assert_rf(analyse(frames_of(scene)), scene)


def test_a_tailing_band_is_one_analyte_with_a_tail():
    streak = (Dye("", 0.6 - 0.015 * i, ((640, 38, 0.3 * np.exp(-i / 3.5)),)) for i in range(16))
    result = analyse(frames_of(replace(SCENE, dyes=tuple(streak))))
    assert column(result, "shape") == [["emg"]] * 2
    assert result.lanes[1].peaks[0].tailing > 1.3


def test_bands_at_the_origin_and_near_the_front_are_kept():
    dyes = replace(SCENE.dyes[0], rf=0), replace(SCENE.dyes[3], rf=0.92)
    scene = replace(SCENE, dyes=dyes)
    assert_rf(analyse(frames_of(scene)), scene)


def test_a_front_that_runs_off_the_plate_ends_the_analysis():
    scene = replace(SIMPLE, flow_mm2_s=20)
    result = analyse(frames_of(scene))
    assert warned(result, "ran off the end")
    assert 25 < result.time_s < scene.wet_at_s + 24**2 / 20
    assert_rf(result, scene)


@pytest.mark.parametrize("shake_px", [0, 3])
def test_a_plate_on_a_bench_is_found_and_a_shaking_camera_is_steadied(shake_px):
    result = analyse(on_a_bench(frames_of(SIMPLE), shake_px))
    assert result.stabilised == bool(shake_px)
    assert_rf(result, SIMPLE)
    np.testing.assert_allclose(column(result, "sigma"), SIMPLE.bands_mm(120)[1], rtol=0.08)


def test_a_plate_without_spots_gives_its_front():
    scene = replace(SCENE, dyes=())
    result = analyse(frames_of(scene))
    (lane,) = result.lanes
    assert warned(result, "No spots travel")
    assert not lane.peaks
    assert lane.flow_constant == pytest.approx(scene.flow_mm2_s, rel=0.01)
    forced = analyse(frames_of(scene), plate__lanes=2)
    assert column(forced, "rf") == [[], []]
    assert warned(forced, "look blank")


def test_two_frames_give_rf_and_no_flow_constant():
    result = analyse(frames_of(SIMPLE)[[0, -1]])
    assert_rf(result, SIMPLE)
    assert result.lanes[0].flow_constant is None
    assert warned(result, "too few frames")


def test_a_long_film_is_averaged_in_groups(monkeypatch):
    monkeypatch.setattr(groups, "MAX_TIMES", 20)
    monkeypatch.setattr(groups, "_FEWEST_TIMES", 20)
    result = analyse(frames_of(SIMPLE))
    assert (result.frames, result.time_s) == (41, np.mean(TIMES_S[-2:]))
    assert_rf(result, SIMPLE)


def test_a_plate_that_is_knocked_is_doubted():
    frames = frames_of(SIMPLE).copy()
    bare = frames_of(replace(SIMPLE, dyes=()))
    frames[20:, :, 45:85] = np.roll(frames[20:, :, 45:85], 14, axis=1)
    frames[20:, :60, 45:85] = bare[20:, :60, 45:85]
    result = analyse(frames)
    assert warned(result, "lane 1 don't travel steadily")
    assert {peak.verdict for peak in result.lanes[0].peaks} == {"doubtful"}
    assert {peak.verdict for peak in result.lanes[1].peaks} == {"good"}


def test_slanted_lanes_are_followed_and_measured_along_the_way_of_travel():
    scene = replace(SIMPLE, bow=0, width_px=300, width_mm=30)
    slope = np.tan(np.radians(15))
    shear = np.array([[1, -slope, slope * 210], [0, 1, 0]])
    frames = [
        cv2.warpAffine(f, shear, (300, 240), borderMode=cv2.BORDER_REFLECT)
        for f in frames_of(scene)
    ]
    result = analyse(np.array(frames), width_mm=30)
    assert result.lanes[0].track_angle_deg == pytest.approx(15, abs=1)
    assert result.lanes[0].centre_fraction * 30 == pytest.approx(scene.lane_centres_mm[0], abs=0.2)
    assert_rf(result, scene)
    areas = scene.volumes().mean(2) / result.lanes[0].width
    np.testing.assert_allclose(column(result, "area"), areas, rtol=0.08)


def test_a_dark_start_a_passing_hand_and_an_empty_end_are_left_out():
    frames = frames_of(SIMPLE).copy()
    frames[0] = 0
    frames[20:22, 60:200, 30:120] = 150, 100, 80
    frames[-2:] = on_a_bench(frames[:1])[0, 20:260, :200]
    result = analyse(frames)
    assert warned(result, "12 % of the film, at 0, 60–63, 117–120 s, was left out")
    assert (result.frames, result.time_s) == (36, 114)
    assert_rf(result, SIMPLE)


def test_a_lone_lane_has_its_own_front_though_its_two_blanks_lag():
    scene = replace(SIMPLE, amounts=(1,), bow=0.6)
    result = analyse(frames_of(scene), plate__lane_width=0.3)
    assert result.lanes[0].front == pytest.approx(scene.fronts_mm(120)[0] - 3, rel=0.01)
    assert column(result, "rf")[0][:2] == pytest.approx([0.09, 0.43], abs=0.01)
    assert any("far ahead" in reason for reason in result.review_reasons)


def test_a_blank_whose_front_lags_hides_no_band():
    scene = replace(SIMPLE, dyes=(*SIMPLE.dyes[:2], replace(SIMPLE.dyes[0], rf=0.88)), amounts=(1,))
    frames = frames_of(scene).copy()
    # Left of the lane the solvent rises at 0.85 times the pace.
    frames[:, :, :80] = frames[np.rint(0.72 * np.arange(len(frames))).astype(int), :, :80]
    result = analyse(frames)
    expected = [dye.rf * (scene.fronts_mm(120)[0] - scene.origin_mm) for dye in scene.dyes]
    assert column(result, "position") == [pytest.approx(expected, abs=0.15)]
