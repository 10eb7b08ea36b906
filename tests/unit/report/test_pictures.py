"""What a report draws, measured in the picture's own coordinates."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from scipy import stats

from probewise.formats.report import svg
from probewise.formats.report.histogram import student_density
from tests.support.gateway import BORE, SUM
from tests.support.reports import corners, drawn, picture, report_of, section


def test_the_tolerance_bar_is_to_scale():
    bar = picture(report_of(SUM | {"outputs": {"y": {"lower": 0, "upper": 10}}}), "(3.0 ± 1.0)")
    lower, upper = (float(line.get("x1")) for line in drawn(bar, "limit"))

    def read(element, key):
        return (float(element.get(key)) - (0 if key == "width" else lower)) * 10 / (upper - lower)

    interval = drawn(bar, "interval")[0]
    assert read(drawn(bar, "value")[0], "cx") == pytest.approx(3, abs=0.01)
    assert [read(interval, "x1"), read(interval, "x2")] == pytest.approx([2, 4], abs=0.01)
    # ISO 14253-1: each guard band is 1.645 u.
    bands = [read(band, key) for band in drawn(bar, "guard") for key in ("x", "width")]
    assert bands == pytest.approx([0, 0.8224, 10 - 0.8224, 0.8224], abs=0.01)


def test_a_tolerance_that_nothing_could_pass_has_no_green():
    bar = picture(report_of(SUM | {"outputs": {"y": {"lower": 2.9, "upper": 3.1}}}), "(3.0 ± 1.0)")
    assert (len(drawn(bar, "guard")), len(drawn(bar, "accept"))) == (1, 0)


@pytest.mark.parametrize("dof", [1, 4.5, 200, None])
def test_student_density(dof):
    t = np.linspace(-6, 6, 25)
    assert student_density(t, dof) == pytest.approx(stats.t.pdf(t, dof) if dof else stats.norm.pdf(t))


def test_the_histogram_and_the_gum_curve_share_one_scale():
    inputs = {"x": {"value": 5, "half_width": 0.002, "unit": "mm"}}
    job = {"kind": "budget", "model": ["y = x"], "inputs": inputs, "monte_carlo": {"trials": 200_000}}
    chart = picture(report_of(job), "Histogram of 200,000")
    bars, curve = corners(chart, "trials"), corners(chart, "gum")
    base = bars[0, 1]
    # A rectangle is 1/(2√3·u) high, and a normal curve 1/(√(2π)·u).
    assert (base - curve[:, 1].min()) / (base - np.median(bars[:, 1])) == pytest.approx(
        math.sqrt(6 / math.pi), rel=0.02
    )
    ticks = {label.text: float(label.get("x")) for label in drawn(chart, "label")}
    assert "Distance from the value (µm)" in ticks
    ends = [float(line.get("x1")) for line in drawn(chart, "trials-end")]
    assert (ends[1] - ends[0]) / (ticks["1"] - ticks["0"]) == pytest.approx(4 * 0.9545, rel=0.01)


def test_a_sweep_has_a_curve_for_each_other_setting():
    sweep = [{"vary": "/inputs/b/u", "values": [0, 0.4]}, {"vary": "/inputs/a/u", "values": [0.3, 0, 0.75]}]
    report = report_of(SUM | {"sweep": sweep})
    chart = picture(report, "Expanded uncertainty of y over /inputs/a/u")
    first, second = corners(chart, "curve c0"), corners(chart, "curve c1")
    heights = first[0, 1] - np.concatenate([first[:, 1], second[:, 1]])
    assert heights / heights[2] * 0.75 == pytest.approx([0, 0.3, 0.75, 0.4, 0.5, 0.85], abs=0.002)
    assert "/inputs/b/u = 0.4" in section(report, "sweep")


def test_a_long_series_keeps_its_outliers():
    values = np.random.default_rng(1).uniform(-1, 1, 20_000)
    values[[5_000, 15_000]] = 9, -9
    job = {"kind": "series", "name": "x", "values": values.tolist(), "expanded": [2] * len(values)}
    report = report_of(job)
    high, low = corners(picture(report, "The 20,000 values"), "dots miss")
    assert high[0] < low[0]
    assert high[1] < low[1]
    assert "The stated uncertainties are overstated" in section(report, "series")
    assert len(html.tostring(report)) < 100_000


def bore_with(points):
    return BORE | {"features": {"bore": {"type": "circle", "side": "inner", "points": points.tolist()}}}


def ring(degrees, lobes=0.0):
    angles = np.radians(degrees)
    noise = np.random.default_rng(2).normal(0, 0.0001, len(angles))
    radii = 10 + lobes * np.cos(3 * (angles - math.radians(20))) + noise
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def test_the_bar_of_a_position_ends_at_the_limit_with_its_bonus():
    # 0.06 off is a position of 0.12. The hole is 0.05 above its smallest size, so 0.15 is allowed.
    characteristics = {
        "size": {"type": "diameter", "of": "bore", "lower": 19.95, "upper": 20.05},
        "place": {
            "type": "position",
            "of": "bore",
            "nominal": [0.06, 0],
            "upper": 0.1,
            "material": "maximum",
        },
    }
    report = report_of(bore_with(ring(np.arange(0, 360, 10))) | {"characteristics": characteristics})
    assert re.search(r"≤ 0\.1 0\.1(50|49)\d* with bonus ✓ Conforms", section(report, "summary"))
    bar = picture(report, "(0.1")
    assert float(drawn(bar, "value")[0].get("cx")) < float(drawn(bar, "limit")[0].get("x1"))


def test_the_polar_plot_has_its_lobes_where_the_part_has():
    chart = picture(report_of(bore_with(ring(np.arange(0, 360, 5), lobes=0.005))), "Form of bore")
    [fitted] = drawn(chart, "fitted")
    for kind in ("mean", "dots probed"):
        # The y axis of a picture points down.
        z = (corners(chart, kind) - [float(fitted.get("cx")), float(fitted.get("cy"))]) @ [1, -1j]
        third = np.sum((abs(z) - float(fitted.get("r"))) * np.exp(3j * np.angle(z)))
        assert np.degrees(np.angle(third)) / 3 == pytest.approx(20, abs=1)


def test_the_ellipse_of_an_arc_points_at_the_arc():
    chart = picture(report_of(bore_with(ring(np.linspace(0, 60, 13)))), "Coverage ellipse")
    outline = corners(chart, "band mean")
    z = (outline - outline.mean(axis=0)) @ [1, -1j]
    assert np.degrees(np.angle(z[np.argmax(abs(z))])) % 180 == pytest.approx(30, abs=1)
    assert abs(z).max() > 5 * abs(z).min()


@given(st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=3))
def test_any_range_has_ticks_that_differ(values):
    low, high = svg.extent(values)
    ticks, _ = svg.Scale(low, high, 0, 1).ticks(6)
    assert low <= min(values) <= max(values) <= high
    assert 2 <= len({label for _, label in ticks}) == len(ticks) <= 8
