"""Inputs that go wrong in other fitting tools, and inputs that determine no feature."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.support.parts import fitted, inspect, patch, refusal, ring, segment, warnings
from tests.support.surfaces import surface


def test_the_fit_is_geometric_not_algebraic():
    diagonals = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * 9 / np.sqrt(2)
    circle = fitted("circle", [*ring(22, 4), *diagonals])["parameters"]
    assert circle["diameter"] == pytest.approx(20, abs=1e-10)


def test_a_unit_circle_far_from_the_origin_is_exact_to_rounding():
    circle = fitted("circle", ring(2, 12, (1e6, 1e6)))["parameters"]
    assert circle["diameter"] == pytest.approx(2, abs=4 * np.spacing(1e6))
    assert circle["center"] == pytest.approx([1e6, 1e6], abs=4 * np.spacing(1e6), rel=0)


def test_a_tiny_circle_is_not_taken_for_collinear():
    assert fitted("circle", ring(2e-4))["parameters"]["diameter"] == pytest.approx(2e-4, rel=1e-12)


def test_whole_numbers_fit_as_floats_do():
    points = [[5, 0], [3, 4], [0, 6], [-4, 3], [-5, 0], [0, -5]]
    assert fitted("circle", points) == fitted("circle", np.array(points, dtype=float))


def test_a_circle_keeps_its_height():
    assert fitted("circle", ring(10, center=(1, 2, 7)))["parameters"]["center"] == pytest.approx([1, 2, 7])


def test_rings_about_the_x_axis():
    points = [[x, y, z] for x in (0, 10, 20) for y, z in ring(180)]
    cylinder = fitted("cylinder", points)["parameters"]
    assert cylinder["direction"] == pytest.approx([1, 0, 0], abs=1e-10)
    assert cylinder["diameter"] == pytest.approx(180, abs=1e-9)


def test_half_a_cylinder_has_a_positive_radius():
    points = [point for z in (0, 5, 10) for point in ring(30, 7, (0, 0, z), span=180)]
    assert fitted("cylinder", points)["parameters"]["diameter"] == pytest.approx(30, abs=1e-9)


def test_a_large_plane_needs_little_memory():
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(400.0), np.arange(400.0)))
    points = np.column_stack([x, y, 0.75 * x + np.random.default_rng(1).normal(0, 1e-3, len(x))]).tolist()
    fitted("plane", points[:801:200])
    tracemalloc.start()
    plane = inspect({"f": {"type": "plane", "points": points}})["features"]["f"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plane["parameters"]["normal"] == pytest.approx([-0.6, 0, 0.8], abs=1e-6)
    # A full singular value decomposition would take 200 GB.
    assert peak < 300e6


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("length", [4, 17, 200])
def test_two_rings_give_the_cylinder_that_was_probed(count, length):
    """Such points lie exactly on other cylinders too."""
    rng = np.random.default_rng(count + length)
    points = np.array([point for z in (0, length) for point in ring(20, count, (0, 0, z))])
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    moved = rng.permutation(points @ turn + 1000 + rng.normal(0, 1e-3, points.shape))
    cylinder = fitted("cylinder", moved, scatter=1e-3)["parameters"]
    assert cylinder["diameter"] == pytest.approx(20, abs=0.005)
    assert abs(np.dot(cylinder["direction"], turn[2])) == pytest.approx(1, abs=1e-5)


def test_a_few_points_beside_a_dense_ring_fix_the_axis():
    points = np.array(ring(20, 3000, (0, 0, 0)) + ring(30, 5, (0, 0, 5)))
    cone = fitted("cone", points + np.random.default_rng(4).normal(0, 1e-3, points.shape))
    assert cone["parameters"]["angle"] == pytest.approx(90, abs=0.05)


def test_normals_settle_which_cylinder_is_meant():
    corners = np.array([(x, y, z) for x in (-4, 4) for y in (-3, 3) for z in (-3, 3)], dtype=float)
    assert "ambiguous_fit" in warnings(inspect({"f": {"type": "cylinder", "points": corners.tolist()}}))
    rows = np.hstack([corners, corners * (1, 1, 0) / 5]).tolist()
    answer = inspect({"f": {"type": "cylinder", "points": rows}})
    assert answer["features"]["f"]["parameters"]["diameter"] == pytest.approx(10)
    assert "ambiguous_fit" not in warnings(answer)


def test_a_cone_and_its_covariance_match_scipy():
    rng = np.random.default_rng(5)
    points = surface("cone", rng, span=120, angle=50).points + rng.normal(0, 2e-3, (24, 3))

    def distances(p):
        axis = np.array([p[3], p[4], 1]) / np.linalg.norm([p[3], p[4], 1])
        from_apex = points - p[:3]
        half = np.radians(p[5] / 2)
        return np.linalg.norm(np.cross(from_apex, axis), axis=1) * np.cos(half) - from_apex @ axis * np.sin(
            half
        )

    peer = least_squares(distances, [0, 0, -43, 0, 0, 50], jac="3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)
    covariance = 2 * peer.cost / 18 * np.linalg.inv(peer.jac.T @ peer.jac)
    cone = fitted("cone", points, separate_form=False)
    assert cone["parameters"]["angle"] == pytest.approx(peer.x[5], abs=1e-6)
    assert cone["u"]["angle"] == pytest.approx(np.sqrt(covariance[5, 5]), rel=1e-4)


def test_a_line_in_a_plane_of_space_has_the_scatter_of_the_plane_line():
    flat = np.column_stack([np.arange(9.0), np.random.default_rng(2).normal(0, 1e-3, 9)])
    slope, height = np.polyfit(*flat.T, 1)
    expected = np.sqrt(((flat[:, 1] - slope * flat[:, 0] - height) ** 2).sum() / 7)
    line = fitted("line", np.column_stack([flat, np.full(9, 3.0)]), separate_form=False)
    assert (line["scatter"], line["dof"]) == pytest.approx((expected, 7), rel=1e-5)


def test_a_circle_probed_at_uneven_heights_says_so_in_its_normal():
    points = np.array(ring(50, 16, (0, 0, 0)))
    points[:, 2] = 0.05 * (-1) ** np.arange(16)
    circle = fitted("circle", points, scatter=1e-3, separate_form=False)
    assert circle["u"]["diameter"] == pytest.approx(2e-3 / 4)
    assert circle["u"]["center"][2] == pytest.approx(0.05 * np.sqrt(16 / 13) / 4)


def test_exact_points_and_a_wrong_scatter_are_pointed_out():
    assert "no_scatter" in warnings(inspect({"f": {"type": "circle", "points": ring(10)}}))
    rough = np.array(ring(10, 30)) + np.random.default_rng(3).normal(0, 0.01, (30, 2))
    assert "scatter_exceeded" in warnings(
        inspect({"f": {"type": "circle", "points": rough.tolist(), "scatter": 1e-3}})
    )


def test_the_machines_scatter_stands_in_only_without_a_spare_point():
    features = {
        name: {"type": "circle", "points": ring(10, count)} for name, count in (("three", 3), ("four", 4))
    }
    features["four"]["points"][0][0] += 0.01
    answer = inspect(features, machine={"scatter": "1 um"})["features"]
    assert answer["three"]["u"]["diameter"] == pytest.approx(2e-3 / np.sqrt(3))
    assert answer["four"]["scatter"] == pytest.approx(0.005, rel=1e-2)


@pytest.mark.parametrize(
    ("kind", "points", "place", "cause"),
    [
        ("circle", ring(10, 2), "points", "too few"),
        ("cylinder", ring(10, 4, (0, 0, 0)), "points", "too few"),
        ("circle", segment((0, 0), (3, 7), 6), "points", "collinear"),
        ("plane", segment((0, 0, 1), (3, 7, 2), 6), "points", "collinear"),
        ("circle", [[x, 1e-3 * (x % 2) + 1e-4 * (x == 3)] for x in range(9)], "points", "collinear"),
        ("line", [[0.1, 0.7]] * 5, "points", "identical"),
        ("sphere", ring(10, 9, (0, 0, 3)), "points", "coplanar"),
        ("cylinder", patch(np.zeros(3), (9, 0, 1), (0, 9, 1)), "points", "coplanar"),
        ("sphere", [[x, y, 1e-3 * x * y] for x in (-1, 0, 1) for y in (-1, 0, 1)], "points", "coplanar"),
        ("plane", ring(10), "points", "x, y and z"),
        ("circle", [*ring(10), [float("nan"), 0]], "points/8/0", "NaN"),
        ("circle", [*ring(10), [0, True]], "points/8/1", "number"),
        ("circle", [[1, 2, 3], *ring(10)], "points/0", "the others have 2"),
        ("circle", ring(10, 3), "scatter", "no spare point"),
        ("circle", [*ring(10, 3), [5.0, 0.0]], "scatter", "no spare point"),
    ],
)
def test_points_that_determine_nothing_are_refused_by_name(kind, points, place, cause):
    pointer, detail = refusal({"bore": {"type": kind, "points": points}})
    assert pointer == f"/features/bore/{place}"
    assert cause in detail


def test_a_fit_that_runs_away_is_refused():
    """The best circle through points on an odd curve is the straight line."""
    points = [[x, 1e-3 * x**3] for x in range(-3, 4)]
    assert "does not converge" in refusal({"arc": {"type": "circle", "points": points, "scatter": 1e-3}})[1]
