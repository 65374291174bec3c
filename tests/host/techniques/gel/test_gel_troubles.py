"""Runs that depart from the fit's own physics."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from eluto import analyze_gel
from eluto.techniques.gel import _tracks as tracks
from eluto.techniques.gel import fuse
from eluto.techniques.gel._motion import _Scan
from eluto_shared.simulate.gel import GelScene, digest_scene

ROWS = np.arange(400.0)
WELL = 20
# Rows run by the end, in each of two lanes.
RUNS = np.array([[90, 170, 260, 340, 470], [120, 215, 300, 385, 430]])
DONE = np.arange(1, 21) / 20
REFERENCE = 14


def bell(centres, sigma):
    return np.exp(-0.5 * ((ROWS - np.asarray(centres)[..., None]) / sigma) ** 2)


def profiles(shares=DONE[:, None, None], heights=1.0):
    """`shares` of their run and `heights` of the bands are [snapshot, lane, band]."""
    sigma = np.sqrt(4 + 5 * DONE)[:, None, None, None]
    bands = bell(WELL + shares * RUNS, sigma) / sigma * np.asarray(heights)[..., None]
    return bands.sum(2) + np.random.default_rng(0).normal(0.05, 0.002, (len(DONE), 2, len(ROWS)))


def fused(signal, **options):
    return fuse(signal, 60.0 * np.arange(len(signal)), reference=REFERENCE, **options)


def assert_places(result, shares=DONE[:, None, None]):
    """From the first band, since the wells are only extrapolated."""
    expected = (shares * RUNS)[REFERENCE - 1]
    found = np.array([[peak.position for peak in lane.peaks] for lane in result.lanes])
    assert found - found[0, 0] == pytest.approx(expected - expected[0, 0], abs=0.4)


def test_a_pause_is_named_and_leaves_no_trace():
    shares = (np.cumsum(np.abs(DONE - 0.42) > 0.2) / 14)[:, None, None]
    result = fused(profiles(shares))
    assert_places(result, shares)
    assert ["stood still" in warning for warning in result.warnings] == [True]
    assert not result.needs_review


def test_bands_are_placed_where_they_were_seen_though_the_voltage_changed():
    faster = (DONE - 0.5).clip(0)[:, None, None] * (0.45 - RUNS / 1000)
    shares = 0.9 * DONE[:, None, None] + faster
    result = fused(profiles(shares))
    assert_places(result, shares)
    assert not result.needs_review


def test_a_dye_s_shadow_makes_no_band_and_names_the_one_that_it_dims():
    shadow = bell(WELL + DONE * 217, 6 + 10 * DONE[:, None])[:, None]
    result = fused(profiles() * (1 - 0.6 * shadow))
    assert_places(result)
    assert "in shadow" in result.lanes[1].peaks[1].flags
    assert any("loading dye" in reason for reason in result.review_reasons)


def test_a_stain_that_leaves_the_gel_widens_the_deviations():
    stain = 0.4 + 0.6 / (1 + np.exp((ROWS - 400 + 250 * DONE[:, None, None]) / 10))
    result = fused(profiles() * stain)
    assert_places(result)
    dimmed = result.lanes[0].peaks[3]
    assert dimmed.area_sd > 0.15 * dimmed.area
    assert any("fade" in reason for reason in result.review_reasons)


def test_clipped_rows_are_left_out_and_named():
    signal = profiles(heights=np.array([1, 3, 1, 1, 1]))
    result = fused(signal.clip(max=0.7), clipped=signal > 0.7)
    first, full, *_ = result.lanes[0].peaks
    assert full.area / first.area == pytest.approx(3, rel=0.03)
    assert any("Clipped rows of lane 1, 2" in warning for warning in result.warnings)


def test_a_band_too_faint_for_one_snapshot_is_found_and_a_flash_is_not():
    signal = profiles(heights=np.array([0.2, 0.2, 0.009, 0.2, 0.2]))
    signal[-1, 1] += 0.05 * bell(185, 3)
    result = fused(signal)
    assert [len(lane.peaks) for lane in result.lanes] == [5, 5]
    assert result.lanes[0].peaks[2].flags == ["only in sum"]


def test_a_band_that_was_loaded_later_is_kept_and_doubted():
    signal = profiles()
    signal[12:, 1] += 0.3 * bell(WELL + 500 * (DONE[12:] - 0.65), 2.5)
    result = fused(signal)
    assert [len(lane.peaks) for lane in result.lanes] == [5, 6]
    assert ["off track"] in [peak.flags for peak in result.lanes[1].peaks]
    assert {place.lane for place in result.review_places} == {2}


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    solve = tracks.least_squares
    monkeypatch.setattr(tracks, "least_squares", lambda *a: replace(solve(*a), converged=False))
    assert "did not converge" in fused(profiles()).review_reasons[0]


def test_corrections_name_bands_where_the_result_has_them():
    plain = fused(profiles()).lanes[0].peaks
    edit = {"action": "remove", "lane": 1, "position": plain[1].position}
    result = analyze_gel(profiles(), reference=REFERENCE, recipe={"peaks": {"edits": [edit]}})
    kept = [peak.position for peak in plain if peak is not plain[1]]
    assert [peak.position for peak in result.lanes[0].peaks] == pytest.approx(kept, abs=0.1)


def test_a_hand_and_a_nudged_tray_change_nothing_and_the_layout_repeats_it(tmp_path):
    scene: GelScene = replace(digest_scene(2, samples=1), width_px=150, dust=30)
    film = np.array([scene.picture(200.0 * number) for number in range(1, 16)])
    film[11:] = np.roll(film[11:], (-9, 8), axis=(1, 2))
    cv2.ellipse(film[8], (60, 400), (70, 250), 0, 0, 360, 20000, -1)
    result = analyze_gel(film, ladders="neb-1kb", ladder_ng=502, interval_s=200, out=tmp_path)
    sizes, masses = zip(*scene.lanes[1], strict=True)
    assert [peak.size for peak in result.lanes[1].peaks] == pytest.approx(sizes, rel=0.01)
    assert [peak.amount for peak in result.lanes[1].peaks] == pytest.approx(masses, rel=0.05)
    assert ["frame 9 was left out" in warning for warning in result.warnings] == [True, False]
    again = analyze_gel(film, recipe=tmp_path / "recipe.toml", layout=tmp_path)
    assert again.lanes == result.lanes


def test_rows_that_a_nudge_took_out_of_view_are_not_measured():
    scene: GelScene = replace(digest_scene(2, samples=1), width_px=150, dust=30)
    film = np.array([scene.picture(300.0 * number) for number in range(1, 16)])
    whole = analyze_gel(film, interval_s=300).lanes[1].profile.position
    film[11:] = np.concatenate([film[11:, 20:0:-1], film[11:, :-20]], axis=1)
    assert np.ptp(analyze_gel(film, interval_s=300).lanes[1].profile.position) < np.ptp(whole) - 15


@pytest.mark.parametrize("paused", [0, 11])
def test_crowded_bands_are_not_taken_for_a_gel_that_moves(paused):
    shares = np.cumsum(np.abs(np.arange(30) - 13) >= paused / 2) / 30
    lanes = np.abs(np.arange(200) % 50 - 25) < 15
    bands = bell(WELL + shares[:, None] * np.geomspace(90, 600, 10), 3).sum(1)
    film = 0.15 + (0.25 * bands - 0.045 * bell(WELL, 3))[..., None] * lanes
    counts = np.random.default_rng(1).poisson(film.clip(0, 1) * 1500) * 40
    result = analyze_gel(counts.astype(np.uint16), interval_s=60)
    assert [warning for warning in result.warnings if "moved" in warning] == []


def test_the_wells_drawn_out_are_not_like_a_snapshot_of_crowded_bands():
    parted = bell([80, 130, 200, 270, 350], 2).sum(0) + 0.01 * bell(WELL + 4, 1)
    scan = _Scan(len(ROWS), np.array([WELL / len(ROWS)]), 8.0)
    assert scan.likeness(parted[None], bell([WELL + 30], 8)).max() < 0.3


def test_a_dark_well_that_bleaches_is_no_band():
    well = 0.04 * np.exp(-0.8 * DONE)[:, None, None] * bell(WELL + 7, 3)
    assert_places(fused(profiles(heights=0.3) - well))
