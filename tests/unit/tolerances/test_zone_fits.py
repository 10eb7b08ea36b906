"""Zone fits against exhaustive search and SLSQP, to 1e-9 mm."""

import numpy as np
import pytest

from probewise.metrology.geometry.least_squares import fit_least_squares
from probewise.metrology.geometry.shape import SIZE, FitError
from probewise.metrology.geometry.zones import ZoneFitter, fit_zone
from tests.support import zone_oracles as oracles
from tests.support.surfaces import Surface, surface

EXACT = 1e-9


def rough(kind, rng, count, noise, **sizes):
    points = surface(kind, rng, count, **sizes).points
    return points + noise * rng.standard_normal(points.shape)


def fitted(kind, points, rng=None):
    if points.shape[1] == 2:
        return fit_least_squares(f"planar_{kind}", np.pad(points, ((0, 0), (0, 1))))
    return fit_least_squares(kind, points if rng is None else Surface(points, {}).anywhere(rng).points)


def width(kind, points, rng=None):
    return fit_zone(fitted(kind, points, rng), "minimum_zone").width


@pytest.mark.parametrize("noise", [1e-3, 0.1, 2.0])
@pytest.mark.parametrize(
    ("kind", "count", "columns", "oracle"),
    [
        ("line", 20, [2, 0], oracles.slab),
        ("plane", 14, [0, 1, 2], oracles.slab),
        ("circle", 16, [0, 1], oracles.shell),
        ("sphere", 9, [0, 1, 2], oracles.shell),
    ],
)
def test_the_minimum_zone_is_that_of_an_exhaustive_search(kind, count, columns, oracle, noise):
    rng = np.random.default_rng(1)
    for _ in range(12):
        points = rough(kind, rng, count, noise)[:, columns]
        assert width(kind, points, rng) == pytest.approx(oracle(points), abs=EXACT)


@pytest.mark.parametrize("span", [20, 90, 200])
def test_the_minimum_zone_of_an_arc(span):
    rng = np.random.default_rng(span)
    for _ in range(12):
        points = rough("circle", rng, 14, 3e-3, span=span)[:, :2]
        assert width("circle", points) == pytest.approx(oracles.shell(points), abs=EXACT)


@pytest.mark.parametrize(("kind", "oracle"), [("circle", oracles.shell), ("plane", oracles.slab)])
def test_a_local_minimum_below_the_least_squares_fit_is_left_behind(kind, oracle):
    rng, traps = np.random.default_rng(2), 0
    for _ in range(60):
        points = rough("circle", rng, 12, 10.0)[:, :2] if kind == "circle" else rng.uniform(0, 1, (9, 3))
        fit = fitted(kind, points)
        traps += ZoneFitter(fit, "minimum_zone").fit_each(fit.points[None])[1][0] > oracle(points) + 1e-6
        assert fit_zone(fit, "minimum_zone").width == pytest.approx(oracle(points), abs=EXACT)
    assert traps >= 3


@pytest.mark.parametrize("noise", [1e-3, 0.1])
@pytest.mark.parametrize("kind", ["line", "cylinder", "cone", "torus"])
def test_the_minimum_zone_about_an_axis_is_that_of_slsqp(kind, noise):
    rng = np.random.default_rng(3)
    for _ in range(4):
        points = rough(kind, rng, 24, noise)

        def distances(x, points=points):
            r, h = oracles.about_axis(points, x)
            if kind == "cone":
                half = np.radians(20) + x[4] / 20
                return r * np.cos(half) - h * np.sin(half)
            return np.hypot(r - 20 - x[4], h - x[5]) if kind == "torus" else r

        unknowns, is_line = {"cone": 5, "torus": 6}.get(kind, 4), kind == "line"
        expected = oracles.least_zone(distances, unknowns, noise, rng, lower=not is_line) * (1 + is_line)
        assert width(kind, points, rng) == pytest.approx(expected, abs=EXACT)


@pytest.mark.parametrize("noise", [1e-3, 0.5])
@pytest.mark.parametrize("oval", [0, 10])
def test_inscribed_and_circumscribed_circles_are_those_of_an_exhaustive_search(noise, oval):
    rng = np.random.default_rng(4)
    for _ in range(12):
        points = rough("circle", rng, 14, noise)[:, :2] * (1 + oval * noise / 100, 1)
        outer, inner = (
            fit_zone(fitted("circle", points), c) for c in ("minimum_circumscribed", "maximum_inscribed")
        )
        assert 2 * outer.state[SIZE] == pytest.approx(oracles.circumscribed_diameter(points), abs=EXACT)
        assert 2 * inner.state[SIZE] == pytest.approx(oracles.inscribed_diameter(points, 20), abs=EXACT)


def test_two_opposite_points_hold_a_circumscribed_circle():
    turns = np.radians(np.arange(0, 360, 30))
    points = np.column_stack([20.01 * np.cos(turns), 20 * np.sin(turns) + 0.002 * np.sin(turns) ** 2])
    assert 2 * fit_zone(fitted("circle", points), "minimum_circumscribed").state[SIZE] == pytest.approx(
        40.02, abs=EXACT
    )


@pytest.mark.parametrize("criterion", ["minimum_circumscribed", "maximum_inscribed"])
@pytest.mark.parametrize("kind", ["cylinder", "sphere"])
def test_inscribed_and_circumscribed_solids_are_those_of_slsqp(kind, criterion):
    rng, is_outer = np.random.default_rng(5), criterion == "minimum_circumscribed"
    for _ in range(4):
        points = rough(kind, rng, 40, 0.01)

        def radii(x, points=points):
            return (
                oracles.about_axis(points, x)[0] if kind == "cylinder" else np.linalg.norm(points - x, axis=1)
            )

        expected = oracles.least_zone(
            radii, 3 + (kind == "cylinder"), 0.01, rng, lower=not is_outer, upper=is_outer
        )
        assert fit_zone(fitted(kind, points, rng), criterion).state[SIZE] == pytest.approx(
            abs(expected), abs=EXACT
        )


@pytest.mark.parametrize("criterion", ["minimum_circumscribed", "maximum_inscribed"])
def test_less_than_half_a_circle_holds_no_circle_in_place(criterion):
    points = rough("circle", np.random.default_rng(6), 20, 1e-3, span=170)[:, :2]
    with pytest.raises(FitError, match="half of the circle"):
        fit_zone(fitted("circle", points), criterion)


def test_a_large_scan_has_the_zone_that_its_four_planted_points_give():
    rng = np.random.default_rng(7)
    turns = np.concatenate([np.radians([10, 100, 190, 280]), rng.uniform(0, 2 * np.pi, 200_000)])
    radii = 50 + np.concatenate([[0.01, -0.01, 0.01, -0.01], rng.uniform(-0.0099, 0.009, 200_000)])
    points = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    assert width("circle", points + 300) == pytest.approx(0.02, abs=EXACT)


@pytest.mark.parametrize("kind", ["cylinder", "plane"])
def test_regular_patterns_with_ties_do_not_stall_the_simplex(kind):
    rng = np.random.default_rng(8)
    turn, level = (each.ravel() for each in np.meshgrid(np.arange(8) * np.pi / 4, [-1.0, 0.0, 1.0]))
    c, s = np.cos(turn), np.sin(turn)
    for _ in range(40):
        heights = 1e-5 * rng.integers(-1, 2, 24)
        if kind == "plane":
            points, moves = np.column_stack([50 * turn, 50 * level, heights]), [turn, level]
        else:
            points = np.column_stack([(50 + heights) * c, (50 + heights) * s, 80 * level])
            moves = [c, s, level * c, level * s]
        expected = 1e-5 * oracles.linear_zone(heights / 1e-5, np.column_stack(moves))
        assert width(kind, points) == pytest.approx(expected, abs=1e-10)


def test_a_batch_gives_each_trial_its_own_exact_zone():
    rng = np.random.default_rng(9)
    fit = fitted("circle", rough("circle", rng, 12, 0.01)[:, :2])
    errors = 0.01 * rng.standard_normal((12, 20))
    widths = ZoneFitter(fit, "minimum_zone").refit(errors)[1]
    expected = [oracles.shell((fit.points + each[:, None] * fit.normals)[:, :2]) for each in errors.T]
    assert widths == pytest.approx(expected, abs=EXACT)
