import numpy as np
import pandas as pd
import pytest
import scipy
import shapely
from numpy.testing import assert_allclose

import mobnet as mn
from tests.flows import plain
from tests.flows.continuum.test_landscape import LABELS, PEOPLE, SURVIVING, matrix, uniform

SKEW = np.array([[1.0, 0.5], [-1.5, 2.5]])
G = SKEW.T @ SKEW


def turned(stretch, angle):
    """The tensor under which steps across the direction `angle` count `stretch` times."""
    across = np.stack([-np.sin(angle), np.cos(angle)], axis=-1)
    return np.eye(2) + (stretch**2 - 1) * across[..., None] * across[..., None, :]


def least_costs(land, origin):
    return land._sites.restored(land._sites.distances_from(np.array(origin, dtype=float)))


@pytest.mark.parametrize("law", [*SURVIVING, mn.Gravity(decay="exponential")], ids=repr)
def test_one_tensor_is_a_linear_change_of_coordinates(law):
    y, x = np.indices(PEOPLE.shape).reshape(2, -1) + 0.5
    points = pd.DataFrame({"population": PEOPLE.ravel(), "x": x, "y": y})
    moved = mn.Landscape(points.assign(**dict(zip("xy", SKEW @ [x, y], strict=True))))
    fluxes = matrix(moved.flux_graph(LABELS.ravel(), law))
    west = moved.probability(SKEW @ [3.2, 4.1], x < 3, law)
    lands = [(mn.Landscape(points, metric=G), LABELS.ravel())]
    if law in SURVIVING:
        lands += [(mn.Landscape(PEOPLE, metric=G), LABELS)]
    for land, labels in lands:
        graph = land.flux_graph(labels, law)
        assert_allclose(matrix(graph), fluxes)
        # Origins, polygons and nodes keep the coordinates of the map.
        assert land.probability((3.2, 4.1), shapely.box(0, 0, 3, 8), law) == pytest.approx(west)
        assert graph.nodes[0]["x"] == pytest.approx(np.average(x[x < 3], 0, PEOPLE.ravel()[x < 3]))


def test_radiation_on_an_even_plane_has_elliptic_contours():
    land, _ = uniform(401, 0.01, density=2, metric=G)
    r = np.hypot(*np.tensordot(SKEW, np.mgrid[-200:201, -200:201][::-1] / 100, 1))
    found = land.destination_density((0, 0), mn.Radiation(), normalize=None)
    within, a = (r > 1) & (r < 2), 2 * np.pi * r**2 / np.linalg.det(SKEW)
    assert_allclose(found[within], 2 / (1 + a[within]) ** 2, rtol=0.02)


@pytest.mark.parametrize("g", [G, np.diag([9, 1]), turned(10, -0.7)])
def test_gravity_is_its_integral_from_a_point_and_between_cells(g):
    def decay(y, x):
        return np.exp(-np.sqrt([x, y] @ g @ [x, y]))

    law = mn.Gravity(c=1, decay="exponential")
    land = mn.Landscape(np.ones((40, 40)), metric=g)
    total = land.destination_density((20.2, 19.9), law, normalize=None).sum()
    assert total == pytest.approx(2 * np.pi / np.sqrt(np.linalg.det(g)), rel=1e-3)
    land = mn.Landscape(np.ones((2, 2)), metric=g)
    fluxes = matrix(land.flux_graph([[0, 1], [2, 3]], law, normalize=None))
    for start, end, right in ((0, 3, 1), (1, 2, -1)):
        expected, _ = scipy.integrate.dblquad(
            lambda y, x, right=right: (1 - abs(x - 1)) * (1 - abs(y - 1)) * decay(y, right * x),
            *(0, 2, 0, 2, (), 1e-7, 1e-4),
        )
        assert_allclose([fluxes[start, end], fluxes[end, start]], expected, rtol=2e-3)


@pytest.mark.parametrize("law", [mn.Radiation(), mn.Gravity(c=1.5), mn.Gravity()], ids=repr)
@pytest.mark.parametrize("scale", [1e-15, 3, 1e15])
def test_an_isotropic_tensor_is_a_cost(law, scale):
    cost = 1.0 + LABELS
    both = mn.Landscape(PEOPLE, cost=cost, metric=scale**2 * np.eye(2))
    found, expected = (
        matrix(land.flux_graph(LABELS, law, normalize=None))
        for land in (both, mn.Landscape(PEOPLE, cost=cost))
    )
    assert_allclose(found, expected * scale ** -getattr(law, "c", 0))


def test_an_origin_belongs_to_the_cell_that_it_lies_in():
    people = np.ones((3, 3))
    found = []
    for people[1, 1] in (1, 5):
        land = mn.Landscape(people, opportunities=np.ones((3, 3)), metric=turned(5, 0.7))
        found.append(land.destination_density((1.1, 1.9), mn.Gravity(c=1), normalize=None))
    assert_allclose(found[1], 5 * found[0])


@pytest.mark.parametrize("g", [G, turned(3, 0.23), turned(10, 2), np.diag([25, 1])])
def test_paths_keep_their_accuracy_however_stretched(g):
    steps = np.moveaxis(np.mgrid[-15:16, -15:16][::-1], 0, -1)
    straight = np.sqrt(np.einsum("...i,ij,...j", steps, g, steps))
    for options in (
        {"metric": np.tile(g, (31, 31, 1, 1))},
        {"metric": g, "cost": 1 + 0 * straight},
    ):
        found = least_costs(uniform(31, 1, **options)[0], (0, 0))
        assert (found >= straight - 1e-9).all() and (found <= 1.028 * straight).all()


def test_a_varying_tensor_gives_the_distances_of_the_hyperbolic_plane():
    """With the map sheared, dr = |d(u, v)|/v has a known distance, and curved shortest paths."""
    y, x = np.mgrid[20:60, -30:31] / 20
    shear = np.array([[1, 0.5], [0, 1]])
    metric = shear.T @ shear / y[..., None, None] ** 2
    land = mn.Landscape(y, cell_size=0.05, corner=(-1.525, 0.975), metric=metric)
    exact = np.arccosh(1 + ((x + y / 2 - 0.75) ** 2 + (y - 1.5) ** 2) / (2 * 1.5 * y))
    found = least_costs(land, (0, 1.5))
    assert (found >= 0.999 * exact - 1e-6).all() and (found <= 1.028 * exact + 1e-6).all()


@pytest.mark.parametrize("angle", [0.3, 1.2, 2.2, 2.9])
def test_long_moves_cross_no_barrier(angle):
    rows, columns = np.indices((15, 15))
    for side in (columns - 7, rows - 7, columns - rows, columns + rows - 14):
        cost = np.where(side == 0, np.inf, 1)
        land = mn.Landscape(np.ones((15, 15)), cost=cost, metric=turned(8, angle))
        reached = least_costs(land, (1.5, 4.5)) < np.inf
        assert (reached == (side * side[4, 1] > 0)).all()


@pytest.mark.filterwarnings("error::mobnet.MobnetWarning")
def test_cells_that_the_metric_makes_long_are_told():
    people, law = np.full((9, 41), 0.06), mn.InterveningOpportunities(1)
    mn.Landscape(people).destination_density((20.5, 4.5), law)
    with pytest.warns(mn.MobnetWarning, match="finer landscape"):
        mn.Landscape(people, metric=np.diag([1, 100])).destination_density((20.5, 4.5), law)


FIELD = np.tile(G, (*PEOPLE.shape, 1, 1))
GLOBE = pd.DataFrame({"population": 1, "latitude": [0, 1], "longitude": 0})


@pytest.mark.parametrize(
    ("population", "metric", "named"),
    [
        (PEOPLE, "cityblock", "metric must be a tensor.*cityblock"),
        (PEOPLE, [[1, 0], [0]], "metric must be a tensor"),
        (PEOPLE, FIELD[1:], r"\(8, 12, 2, 2\); got the shape \(7, 12, 2, 2\)"),
        (PEOPLE, SKEW, "symmetric"),
        (PEOPLE, [[1, 2], [2, 4]], "positive definite"),
        (PEOPLE, -np.eye(2), "positive definite"),
        (PEOPLE, np.diag([1, np.inf]), "finite"),
        (PEOPLE, FIELD * (PEOPLE > 0)[..., None, None], r"metric\[0, 5\]"),
        (PEOPLE, np.ma.masked_greater(FIELD, 5), r"metric\[0, 0\]"),
        (PEOPLE, FIELD, "Gravity.*metric varies"),
        (PEOPLE, turned(1000, 0.8), "Gravity.*askew"),
        (plain.grid(2), FIELD, "only over a raster"),
        (GLOBE, G, "Project"),
    ],
)
def test_bad_input(population, metric, named):
    with pytest.raises(mn.InputError, match=named):
        mn.Landscape(population, metric=metric).destination_density((1, 1), mn.Gravity(c=1))
