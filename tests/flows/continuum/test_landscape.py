import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
import shapely
from numpy.testing import assert_allclose

import mobnet as mn
from tests.flows import plain

SURVIVING = [
    mn.Radiation(),
    mn.InterveningOpportunities(0.2),
    mn.UniformSelection(),
    mn.RadiationWithSelection(0.3),
    mn.ExtendedRadiation(0.7),
]
PEOPLE = np.random.default_rng(0).uniform(0, 0.4, (8, 12)) * (np.arange(12) != 5)
LAND = mn.Landscape(PEOPLE, cell_size=2, corner=(10, 20))
LABELS = np.tile(np.arange(12) // 3, (8, 1))


def uniform(side, cell_size, density=1.0, **options):
    """A square around the origin, and each cell's distance from there."""
    centres = (np.arange(side) - (side - 1) / 2) * cell_size
    people, corner = np.full((side, side), density * cell_size**2), (-side * cell_size / 2,) * 2
    land = mn.Landscape(people, cell_size=cell_size, corner=corner, **options)
    return land, np.hypot(centres[:, None], centres)


def matrix(graph):
    return nx.to_numpy_array(graph) + np.diag([n for _, n in graph.nodes(data="internal_flow")])


@pytest.mark.parametrize(
    ("law", "closed_form"),
    [
        (mn.Radiation(), lambda a: 1 / (1 + a) ** 2),
        (mn.InterveningOpportunities(0.2), lambda a: 0.2 * np.exp(-0.2 * a)),
        (mn.ExtendedRadiation(2), lambda a: 2 * a / (1 + a * a) ** 2),
        (mn.UniformSelection(), lambda a: np.full_like(a, 1 / (2 * 4.01**2))),
    ],
)
def test_a_uniform_density_matches_the_closed_form(law, closed_form):
    land, r = uniform(401, 0.01, density=2)
    found, within = land.destination_density((0, 0), law, normalize=None), (r > 0.5) & (r < 2)
    assert_allclose(found[within], 2 * closed_form(2 * np.pi * r[within] ** 2), rtol=0.02)


@pytest.mark.parametrize("law", SURVIVING, ids=repr)
def test_both_normalisations(law):
    land, r = uniform(21, 0.2)
    disc, total = r <= 1.3, 4.2**2
    inside = disc.sum() * 0.04
    within, beyond = (float(plain.survival(law, a, total)) for a in (inside, total))
    found = [land.probability((0, 0), disc, law, normalize=n) for n in (None, "rescale", "spread")]
    raw = 1 - within
    assert_allclose(found, [raw, raw / (1 - beyond), raw + beyond * inside / total])


def test_equation_11():
    land, r = uniform(41, 0.2)
    region = np.zeros_like(r, dtype=bool)
    region[18:24, 30:36] = True
    near, far = 0.04 * np.sum(r < r[region].min() - 1e-9), 0.04 * np.sum(r < r[region].max() + 1e-9)
    exact, rough = (
        land.probability((0, 0), region, mn.Radiation(), normalize=None, approximate=flag)
        for flag in (False, True)
    )
    assert rough == pytest.approx(36 * 0.04 / ((1 + near) * (1 + far)))
    assert rough != exact and rough == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("law", [*SURVIVING, mn.Gravity(a=0.5, b=0.5, c=1)], ids=repr)
@pytest.mark.parametrize("normalize", ["rescale", None])
def test_fluxes_add_up_when_regions_merge(law, normalize, small_blocks):
    fine, coarse = (
        matrix(LAND.flux_graph(labels, law, normalize=normalize))
        for labels in (LABELS, LABELS // 2)
    )
    assert_allclose(fine.reshape(2, 2, 2, 2).sum(axis=(1, 3)), coarse)
    if normalize:
        assert_allclose(fine.sum(1), np.bincount(LABELS.ravel(), PEOPLE.ravel()))


def test_a_flux_is_the_sum_of_its_origins_probabilities():
    expected = sum(
        PEOPLE[row, column]
        * LAND.probability((11 + 2 * column, 21 + 2 * row), LABELS == 2, SURVIVING[3])
        for row, column in np.argwhere(LABELS == 0)
    )
    graph = LAND.flux_graph(LABELS, SURVIVING[3], outflow=0.5)
    assert graph[0][2]["weight"] == pytest.approx(expected / 2)


def test_continuum_gravity_matches_its_integral():
    land, r = uniform(201, 0.1, density=3)
    law = mn.Gravity(k=2, a=0.5, b=0.7, c=2, decay="exponential")
    found = land.probability((0, 0), r >= 0, law, normalize=None)
    assert found == pytest.approx(2 * 3**0.5 * 3**0.7 * 2 * np.pi / 2**2, rel=2e-3)


def test_masks_labels_and_polygons_agree():
    expected = LAND.flux_graph(LABELS, mn.Radiation())
    boxes = {at: shapely.box(10 + 6 * at, 20, 16 + 6 * at, 36) for at in range(4)}
    frame = gpd.GeoDataFrame(geometry=list(boxes.values()))
    for regions in ({at: at == LABELS for at in range(4)}, boxes, frame, frame.__geo_interface__):
        assert_allclose(matrix(LAND.flux_graph(regions, mn.Radiation())), matrix(expected))
    partial = LAND.flux_graph(np.where(LABELS == 3, np.nan, LABELS), mn.Radiation())
    assert_allclose(matrix(partial), matrix(expected)[:3, :3])
    centre = np.average([11, 13, 15], weights=PEOPLE[:, :3].sum(0))
    assert expected.nodes[0]["x"] == pytest.approx(centre)


def test_fluxes_as_an_igraph_graph():
    expected, found = (
        LAND.flux_graph(9 - LABELS, mn.Radiation(), backend=name) for name in ("networkx", "igraph")
    )
    assert found.vs["name"] == [6, 7, 8, 9] and found["units"] == "people"
    flows = np.array(found.get_adjacency(attribute="weight").data)
    assert_allclose(flows + np.diag(found.vs["internal_flow"]), matrix(expected))


def test_a_cell_on_a_shared_border_counts_once():
    halves = {"west": shapely.box(0, 0, 15, 99), "east": shapely.box(15, 0, 99, 99)}
    assert matrix(LAND.flux_graph(halves, mn.Radiation())).sum() == pytest.approx(PEOPLE.sum())


def test_weighted_points_match_the_raster_in_any_order():
    rows, columns = np.indices(PEOPLE.shape).reshape(2, -1)
    points = pd.DataFrame({"population": PEOPLE.ravel(), "x": 11 + 2 * columns, "y": 21 + 2 * rows})
    points = points.assign(zone=LABELS.ravel()).sample(frac=1, random_state=0)
    land, law = mn.Landscape(points), mn.Radiation()
    for regions in ("zone", points["zone"].sort_index(), points["zone"].tolist()):
        assert_allclose(matrix(land.flux_graph(regions, law)), matrix(LAND.flux_graph(LABELS, law)))
    chances = land.destination_density((14, 27), law).sort_index()
    assert_allclose(chances, 4 * LAND.destination_density((14, 27), law).ravel())


def test_points_on_the_globe_across_the_date_line():
    points = pd.DataFrame({"population": 0.1, "longitude": [179, -179, 170], "latitude": 0})
    land, box = mn.Landscape(points), shapely.box(175, -1, 185, 1)
    assert land.probability((180, 0), box, mn.Radiation(), normalize=None) == pytest.approx(1 / 6)
    assert abs(land.flux_graph({"a": box}, mn.UniformSelection()).nodes["a"]["longitude"]) == 180


def test_an_even_cost_is_nearly_euclidean():
    land, _ = uniform(41, 0.5, cost=np.full((41, 41), 3))
    found = land.destination_density((0, 0), mn.Gravity(1, 0, 0, 1), normalize=None)
    straight = uniform(41, 0.5)[0].destination_density(
        (0, 0), mn.Gravity(1, 0, 0, 1), normalize=None
    )
    stretch = straight / found / 3
    assert stretch.min() == pytest.approx(1) and stretch.max() < 1.028


@pytest.mark.parametrize("law", [*SURVIVING, mn.Gravity(c=0)], ids=repr)
def test_nobody_crosses_a_barrier(law):
    rows, columns = np.indices((9, 9))
    for wall, beyond in ((columns == 4, columns > 4), (columns == rows, columns > rows)):
        land = mn.Landscape(np.full((9, 9), 0.1), cost=np.where(wall, np.inf, 1))
        assert land.probability((0.5, 8.5), beyond, law) == 0
        normalize = "rescale" if isinstance(law, mn.Gravity) else "spread"
        assert land.probability((0.5, 8.5), ~beyond, law, normalize=normalize) == pytest.approx(1)


def test_a_road_draws_trips():
    cost = np.ones((9, 9))
    cost[4, 4:] = 0.1
    density = mn.Landscape(np.ones((9, 9)), cost=cost).destination_density(
        (4.5, 4.5), mn.Radiation()
    )
    assert density[4, 8] > 10 * density[4, 0]


def test_a_coarse_raster_is_told():
    with pytest.warns(mn.MobnetWarning, match="finer landscape"):
        mn.Landscape(PEOPLE * 1000).flux_graph(LABELS, mn.Radiation())


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: mn.Landscape(np.ones(4)), "2-D"),
        (lambda: mn.Landscape([[1, np.nan]]), r"population\[0, 1\]"),
        (lambda: mn.Landscape(np.ma.masked_equal([[1, 255]], 255)), r"population\[0, 1\]"),
        (lambda: mn.Landscape(PEOPLE * 0), "no opportunities"),
        (lambda: mn.Landscape(PEOPLE, cost=PEOPLE), r"cost\[0, 5\]"),
        (lambda: mn.Landscape(plain.grid(2), cell_size=1), "raster"),
        (lambda: LAND.flux_graph(LABELS.T, mn.Radiation()), "shape"),
        (lambda: LAND.flux_graph({"a": LABELS < 2, "b": LABELS > 0}, mn.Radiation()), "overlap"),
        (lambda: LAND.flux_graph(LABELS, mn.Stouffer()), "no continuum form"),
        (lambda: LAND.flux_graph(LABELS, mn.Radiation(include_destination=True)), "LASER"),
        (lambda: LAND.flux_graph(LABELS, mn.Gravity(), normalize="spread"), "spread"),
        (lambda: LAND.flux_graph(LABELS, mn.Radiation(), backend="gephi"), "backend"),
        (lambda: LAND.probability((0, 0), LABELS, mn.Radiation()), "mask"),
        (lambda: LAND.destination_density("home", mn.Radiation()), "origin"),
    ],
)
def test_bad_input(call, named):
    with pytest.raises(mn.InputError, match=named):
        call()


@pytest.mark.parametrize("radius", [1e-4, 0.3, 5, 1e5])
def test_disc_outflow_of_radiation_in_closed_form(radius):
    x = 4 * np.pi * 2 * radius**2
    expected = x / (2 * (np.sqrt(1 + x) + 1))
    assert mn.disc_outflow(radius, mn.Radiation(), density=2) == pytest.approx(expected, rel=1e-9)


def test_disc_outflow_is_the_papers_double_integral():
    law, R = mn.InterveningOpportunities(0.5), 1.5

    def leaving(r0):
        def crossing(r):
            radial = 0.5 * 2 * np.pi * r * np.exp(-0.5 * np.pi * r * r)
            return radial * np.arccos((R * R - r0 * r0 - r * r) / (2 * r0 * r)) / np.pi

        beyond = np.exp(-0.5 * np.pi * (R + r0) ** 2)
        return 2 * np.pi * r0 * (scipy.integrate.quad(crossing, R - r0, R + r0)[0] + beyond)

    expected = scipy.integrate.quad(leaving, 0, R)[0]
    assert mn.disc_outflow(R, law, density=1) == pytest.approx(expected)
    land, r = uniform(61, 0.125)
    graph = land.flux_graph({"disc": r <= R}, law, normalize=None).nodes["disc"]
    assert graph["population"] - graph["internal_flow"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("law", [SURVIVING[0], SURVIVING[1], SURVIVING[3]], ids=repr)
def test_outflow_from_a_disc_grows_as_its_area_and_then_as_its_rim(law):
    for radius, growth in ((1e-3, 4), (1e4, 2)):
        small, large = (mn.disc_outflow(R, law, density=1) for R in (radius, 2 * radius))
        assert large / small == pytest.approx(growth, rel=1e-3)
