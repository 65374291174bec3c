"""Runs that depart from the model: each must come out right, or ask for review."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from eluto import analyze_array, analyze_pulsed
from eluto.peaks._solver import least_squares
from eluto.techniques.columns._array import fitting
from eluto.techniques.columns._plateaus import in_runs
from eluto_shared.simulate.array import Column
from tests.host.techniques.columns.array.scenes import THREE, assert_finds, recipe_of, table
from tests.host.techniques.columns.pulsed.test_pulsed import CLOSE, SAMPLE, simulated

GEOMETRY = {"rate_hz": 2, "pitch_um": 800, "offset_mm": 50, "column_mm": 90}
TIME_S, PLACE_MM = np.arange(600) / 2, 50 + 0.8 * np.arange(32)


def array(spoil=lambda clean: clean, lead_s=0.0, read=lambda noisy: noisy):
    plan = recipe_of("array", THREE, {"tailing": 0}).array.simulation
    clean = spoil(Column(plan, 90, PLACE_MM.mean()).absorbance(TIME_S + lead_s, PLACE_MM))
    noise = np.random.default_rng(0).normal(0, 0.001, clean.shape)
    return analyze_array(read(clean + noise), **GEOMETRY)


def reasons(result):
    return " ".join(result.review_reasons)


def test_a_plain_run_needs_no_review():
    for result in (array(), simulated()):
        assert (result.needs_review, result.warnings) == (False, [])


def test_a_long_foot_belongs_to_its_band():
    result = array(lambda clean: 0.6 * clean + 0.4 * lfilter([0.1], [1, -0.9], clean, axis=0))
    found = sorted(table(result, "t2_s", "area").tolist())
    plain = sorted(table(array(), "t2_s", "area").tolist())
    # Two of the bands cross, and share their feet less surely than their tops.
    np.testing.assert_allclose(found, plain, rtol=0.05)
    assert not result.needs_review


def test_bands_that_cross_get_the_foot_that_the_others_show():
    sample = [*THREE, (185, 60, 0.1), (10, 65, 0.1)]
    plan = recipe_of("array", sample, {"tailing": 0}).array.simulation
    clean = Column(plan, 90, PLACE_MM.mean()).absorbance(TIME_S, PLACE_MM)
    footed = 0.5 * clean + 0.5 * lfilter([0.07], [1, -0.93], clean, axis=0)
    assert len(array(lambda _: footed).lanes[0].peaks) == len(sample)


def test_a_ripple_of_the_flow_is_fitted_and_named():
    result = array(lead_s=0.08 * 13 / (2 * np.pi) * np.sin(2 * np.pi * TIME_S / 13))
    assert_finds(result, THREE, t2=0.007)
    swing, period_s = re.search(r"±(\S+) % every (\S+) s", result.warnings[0]).groups()
    assert (float(swing), float(period_s)) == pytest.approx((8, 13), rel=0.05)
    assert not result.needs_review


def test_a_drift_too_slight_to_follow_is_in_the_deviations():
    lead_s = -1e-4 * TIME_S**2 / 2
    result = array(lead_s=lead_s)
    entered_s = np.interp(sorted(t1_s for t1_s, *_ in THREE), TIME_S + lead_s, TIME_S)
    found_s, sd_s = np.array(sorted(table(result, "t1_s", "t1_s_sd").tolist())).T
    assert result.lanes[0].tracks == "straight"
    assert (np.abs(found_s - entered_s) < 3 * sd_s).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_slight_drift_leaves_no_false_line_beside_a_strong_one(seed):
    rng, time_s, place_mm = (
        np.random.default_rng(seed),
        np.arange(1000) / 2,
        40 + np.arange(64) / 2.5,
    )
    volume_s = time_s - 1e-4 * time_s**2
    faint = [(40, 70), (60, 80), (100, 110), (170, 80), (290, 90), (330, 100), (360, 90)]
    sample = [(150, 250, 0.4), *((t1_s, t2_s, 0.1) for t1_s, t2_s in faint)]
    signal = rng.normal(0, 0.0007, (len(time_s), len(place_mm)))
    for t1_s, t2_s, height in sample:
        late_s = volume_s[:, None] - t1_s - place_mm * t2_s / 100
        signal += height * np.exp(-((late_s / (0.02 * t2_s)) ** 2) / 2)
    result = analyze_array(signal, rate_hz=2, pitch_um=400, offset_mm=40, column_mm=100)
    assert (len(result.lanes[0].peaks), result.needs_review) == (len(sample), False)


def crossing(seed, ripple=0.0, drift=0.0, swell=0.0):
    """Five lines, of which a weaker one crosses the strongest; and maybe a very broad one."""
    rng, time_s, mm = np.random.default_rng(seed), np.arange(700) / 2, 40 + np.arange(128) / 5
    volume_s = time_s + ripple * 20 / (2 * np.pi) * np.sin(2 * np.pi * time_s / 20)
    signal = rng.normal(0, 0.003, (len(time_s), len(mm)))
    wander = gaussian_filter1d(rng.standard_normal(signal.shape), 150, axis=0)
    fouling = gaussian_filter1d(rng.standard_normal(len(mm)), 5)
    signal += drift * (wander / wander.std() + np.outer(time_s / 350, fouling / fouling.std()))
    sample = [(40, 72, 0.3), (59, 185, 0.4), (100, 114, 0.15), (168, 81, 0.1), (200, 150, 0.08)]
    for t1_s, t2_s, height in sample:
        late_s = volume_s[:, None] - t1_s - mm * t2_s / 100
        signal += height * np.exp(-((late_s / (0.02 * t2_s)) ** 2) / 2)
    signal += swell * np.exp(-(((volume_s[:, None] - 90 - 3 * mm) / 12) ** 2) / 2)
    return analyze_array(signal, rate_hz=2, pitch_um=200, offset_mm=40, column_mm=100)


def test_a_ripple_is_not_settled_while_a_crossing_line_is_missing():
    result = crossing(1, ripple=0.1)
    assert (len(result.lanes[0].peaks), result.needs_review) == (5, False)
    assert "every 20 s" in result.warnings[0]


def test_drifting_detectors_give_no_ripple_and_no_finer_bins():
    result = crossing(4, drift=0.01)
    assert (len(result.lanes[0].peaks), result.warnings) == (5, [])
    assert result.lanes[0].bin_detectors == 4


@pytest.mark.parametrize(("swell", "count"), [(0.008, 5), (0.08, 6)])
def test_a_band_as_slow_as_the_drift_counts_only_if_it_stands_above_it(swell, count):
    assert len(crossing(0, drift=0.01, swell=swell).lanes[0].peaks) == count


def test_an_irregular_flow_gives_no_false_lines_and_asks_for_review():
    kicks = np.random.default_rng(2).normal(0, 0.05, len(TIME_S))
    result = array(lead_s=lfilter([0.5], [1, -1.6, 0.64], kicks))
    assert_finds(result, THREE, t1_s=5, t2=0.06, height=0.05)
    assert "irregular" in reasons(result)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"read": lambda noisy: noisy.clip(max=0.1)}, "clipped"),
        ({"spoil": lambda clean: clean / (1 + clean)}, "saturate"),
    ],
)
def test_an_array_beyond_its_range_still_gives_the_heights(change, cause):
    result = array(**change)
    assert_finds(result, THREE, height=0.04)
    assert cause in reasons(result)


def test_detectors_that_stick_late_or_drift_apart_make_no_lines():
    def read(noisy):
        noisy += np.outer(np.sin(TIME_S / 70), np.random.default_rng(3).normal(0, 0.01, 32))
        noisy[450:, 7] = 1
        return noisy

    result = array(read=read)
    assert_finds(result, THREE, height=0.04)
    assert result.warnings[0].endswith("left out: 8.")


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    def stalling(*problem):
        best = least_squares(*problem)
        return type(best)(best.values, best.rss, best.curvature, False)

    monkeypatch.setattr(fitting, "least_squares", stalling)
    assert "didn't converge at peaks 1, 2, 3" in reasons(array())


def held(time_s, signal):
    during = np.abs(time_s - 14.05) < 0.1
    return time_s, np.where(during, signal[during][0], signal)


@pytest.mark.parametrize(
    ("change", "cause"), [(lambda t, y: (t, y.clip(max=0.7)), "clipped"), (held, "held")]
)
def test_spoilt_samples_of_a_pulsed_run_are_left_out_and_named(change, cause):
    result = simulated(change=change, blur_s=0.008)
    assert_finds(result, SAMPLE, **CLOSE | {"height": 0.2})
    assert cause in reasons(result)


@pytest.mark.parametrize("ceiling", [0.55, 0.7])
def test_a_clipped_pair_that_beats_is_read_as_two_bands(ceiling):
    sample = [(6.3, 6.0, 0.8), (6.3, 11.9, 0.6), (8.1, 10.1, 0.7), (9.9, 10.8, 0.5)]
    plan = {"tailing": 0, "blur_s": 0.008}
    result = simulated(sample, change=lambda t, y: (t, y.clip(max=ceiling)), **plan)
    assert_finds(result, sample, t1_s=0.15, t2=0.02, height=0.3)


def test_a_crowd_of_broad_bands_is_resolved_by_frequency():
    # Eight overlap at once, and some follow another at the very same frequency.
    sample = [(t1_s, t2_s, 1) for t1_s in (40, 48) for t2_s in (5, 6, 7, 8)]
    plan = {"duration_s": 80, "plates": 2000, "tailing": 0, "rate_hz": 64, "blur_s": 0.012}
    assert_finds(simulated(sample, **plan), sample, t1_s=0.2, height=0.4)


@pytest.mark.parametrize("length", [3, 4, 5, 6])
def test_runs_of_equal_readings_are_found_whole(length):
    values = np.random.default_rng(length).integers(0, 2, 300)
    counts = np.diff(np.flatnonzero(np.diff(values, prepend=-1, append=-1)))
    assert list(in_runs(values, length)) == list(np.repeat(counts >= length, counts))


@pytest.mark.parametrize("scale", [0.988, 1.018, 1.02])
def test_three_steady_bands_in_a_row_are_not_read_as_a_glide(scale):
    time_s = np.arange(5600) / 256
    sample = scale * np.array([(6.4, 6.1), (6.4, 12), (8.2, 10.2), (10, 9.4)])
    signal = np.random.default_rng(0).normal(0, 0.01, len(time_s))
    for (t1_s, t2_s), height in zip(sample, (0.9, 0.6, 0.7, 0.5), strict=True):
        entered_s = t1_s + (time_s - t1_s - t2_s) * 5.3 / t2_s
        outline = height * np.exp(-(((entered_s - t1_s) / 0.15) ** 2) / 2)
        signal += outline * (0.5 + 0.4 * np.sin(2 * np.pi * 30 * entered_s))
    result = analyze_pulsed((time_s, signal), pulse_hz=30, void_s=5.3)
    found, expected = table(result, "t2_s", "t1_s").tolist(), sample[:, ::-1].tolist()
    np.testing.assert_allclose(sorted(found), sorted(expected), atol=0.05)
