"""Films and settings that can't be right must not pass in silence."""

from dataclasses import replace

import numpy as np
import pytest

from eluto import InputError
from eluto.techniques.plate._film import analysis, bands
from eluto_shared.reduce.transfer import linear_to_srgb, to_linear
from tests.host.techniques.plate.film.films import (
    SIMPLE,
    analyse,
    assert_rf,
    column,
    frames_of,
    on_a_bench,
)


def test_frames_in_reverse_give_no_good_peak():
    result = analyse(frames_of(SIMPLE)[::-1])
    assert any("in order" in reason for reason in result.review_reasons)
    assert set(np.concatenate(column(result, "verdict"))) == {"doubtful"}


@pytest.mark.parametrize(("origin_mm", "warned"), [(None, True), (3, False)])
def test_two_frames_leave_the_origin_in_doubt(origin_mm, warned):
    result = analyse(frames_of(SIMPLE)[-2:], plate__origin_mm=origin_mm)
    assert any("already moved" in reason for reason in result.review_reasons) == warned


@pytest.mark.parametrize(("front_mm", "warned"), [(8, True), (19, False)])
def test_a_given_front_is_compared_with_the_one_seen(front_mm, warned):
    result = analyse(frames_of(SIMPLE)[::4], plate__front_mm=front_mm)
    assert any("far from the front" in reason for reason in result.review_reasons) == warned


def test_wetting_after_the_end_is_refused():
    with pytest.raises(InputError, match="film ends at"):
        analyse(frames_of(SIMPLE)[::4], film__wetting_time_s=1000)


@pytest.mark.parametrize("corners", [[(900, 0), (1900, 0), (1900, 700), (900, 700)], [(0, 0)] * 4])
def test_corners_that_enclose_nothing_are_refused(corners):
    with pytest.raises(InputError, match="corners_px"):
        analyse(frames_of(SIMPLE)[::4], plate__corners_px=corners)


def test_evaporation_and_a_held_picture_are_named_and_leave_rf_right():
    scene = replace(SIMPLE, evaporation_per_s=0.015, amounts=(1,))
    frames = frames_of(scene).copy()
    frames[10:16] = frames[9]
    result = analyse(frames)
    assert "held at 30–45 s" in result.warnings[0]
    assert "falls behind the flow law" in result.warnings[1]
    assert not result.needs_review
    assert_rf(result, scene)


def test_a_mark_in_the_last_frame_alone_is_pointed_out():
    frames = frames_of(SIMPLE)[::2].copy()
    rows = np.arange(240)[:, None, None]
    frames[-1, :, 60:72] = frames[-1, :, 60:72] * (
        1 - 0.06 * np.exp(-0.5 * ((rows - 115) / 4) ** 2)
    )
    result = analyse(frames)
    assert {place.lane for place in result.review_places} == {1}


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    solve = bands.least_squares
    monkeypatch.setattr(
        bands, "least_squares", lambda *given: replace(solve(*given), converged=False)
    )
    result = analyse(frames_of(SIMPLE)[::4])
    assert "The fit of lane 1 has not converged." in result.review_reasons


def test_a_film_whose_bands_are_lost_gives_those_of_its_last_frame(monkeypatch, tmp_path):
    monkeypatch.setattr(analysis, "follow_lane", lambda *_: None)
    film = on_a_bench(frames_of(SIMPLE)[::4])
    result = analyse(film, tmp_path, plate__origin_mm=3, film__save_run=True)
    assert "last frame was measured alone" in result.review_reasons[-1]
    assert_rf(result, SIMPLE, 0.02)
    assert (result.frames, result.lanes[0].peaks[0].diffusion) == (len(film), None)
    assert {"run.eluto", "figure.png", "report.html"} <= {file.name for file in tmp_path.iterdir()}


def test_a_plate_that_flickers_on_a_black_ground_is_found_where_it_is():
    gains = 1 + 0.15 * np.sin(np.arange(21))[:, None, None, None]
    film = (frames_of(SIMPLE)[::2] * 0.85 * gains).astype(np.uint8)
    result = analyse(np.pad(film, ((0, 0), (0, 0), (60, 60), (0, 0))))
    assert_rf(result, SIMPLE)
    assert np.ptp(result.geometry.corners_px, axis=0)[0] == pytest.approx(SIMPLE.width_px, abs=6)


def relit(frames, gain=0.0, glare=0.0):
    """With more light down the second lane: from the lamp, or reflected by the jar."""
    columns = (np.arange(SIMPLE.width_px) + 0.5) * SIMPLE.mm_per_px
    streak = np.exp(-0.5 * ((columns - SIMPLE.lane_centres_mm[1]) / 1.2) ** 2)[:, None]
    light = 0.7 * to_linear(frames, "srgb") * (1 + gain * streak) + glare * streak
    return np.rint(255 * linear_to_srgb(light)).astype(np.uint8)


def test_glare_over_a_lane_is_named_and_widens_its_areas_deviations():
    plain, result = (analyse(relit(frames_of(SIMPLE), glare=glare)) for glare in (0, 0.2))
    assert ["reflection lies over lane 2" in reason for reason in result.review_reasons] == [True]
    assert column(result, "verdict") == [["good"] * 3, ["doubtful"] * 3]
    for true, peak in zip(plain.lanes[1].peaks, result.lanes[1].peaks, strict=True):
        assert 0.2 * true.area < true.area - peak.area < 3 * peak.area_sd


def test_a_lamp_that_is_brighter_on_one_lane_is_no_glare():
    assert not analyse(relit(frames_of(SIMPLE), gain=0.4)).needs_review


def test_a_dye_that_runs_in_the_front_is_pointed_out():
    scene = replace(SIMPLE, dyes=(SIMPLE.dyes[1], replace(SIMPLE.dyes[0], rf=1.0)), amounts=(2,))
    result = analyse(frames_of(scene))
    assert ["too near the front" in reason for reason in result.review_reasons] == [True]
    assert result.review_places[0].position == pytest.approx(result.lanes[0].front, rel=0.05)
