import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import mobnet as mn
from mobnet.flows.geometry import centroid
from tests.flows import plain

PLACES = plain.scattered(12)
D = pd.DataFrame(plain.distances_of(PLACES), PLACES.index, PLACES.index)
TABLE = D.stack().rename_axis(["origin", "destination"]).reset_index(name="km")
GLOBE = pd.DataFrame(
    {"population": 1, "latitude": [0, 0, 90, 0], "longitude": [179.5, -179.5, 7, -0.5]}
)


def distances(places, **options):
    with np.errstate(divide="ignore"):
        return 1 / mn.flow_matrix(places, mn.Gravity(1, 0, 0, 1), **options)


def test_great_circles_are_in_kilometres():
    assert_allclose(distances(GLOBE)[0, 1:], np.radians([1, 90, 180]) * 6371)
    short = GLOBE.rename(columns={"population": "Pop", "latitude": "lat", "longitude": "lng"})
    assert_allclose(distances(short), distances(GLOBE))


def test_the_date_line_has_two_names():
    with pytest.raises(mn.InputError, match="same spot"):
        distances(GLOBE.assign(longitude=[180, -180, 0, 0]))


@pytest.mark.parametrize(
    ("places", "given"),
    [
        (PLACES.rename_axis("id").reset_index(), None),
        (plain.as_graph(PLACES, np.ones((12, 12))), None),
        (mn.flow_graph(PLACES, mn.Gravity(), backend="igraph"), None),
        (PLACES["population"], D.iloc[::-1, np.roll(np.arange(12), 1)]),
        (PLACES["population"].to_dict(), TABLE[::-1]),
        (PLACES["population"], TABLE[TABLE["origin"] < TABLE["destination"]]),
        (PLACES["population"].tolist(), D.to_numpy().tolist()),
        (PLACES[["population"]], np.asfortranarray(D) + np.diag([np.nan] * 12)),
    ],
)
def test_every_form_gives_the_same_flows(places, given):
    expected = mn.flow_matrix(PLACES, mn.Radiation())
    assert_allclose(mn.flow_matrix(places, mn.Radiation(), distances=given), expected)


def test_distances_may_cover_more_places():
    for given in (D, TABLE):
        assert_allclose(distances(PLACES[:3], distances=given), distances(PLACES[:3]))


def test_shapes_stand_at_their_centroids():
    squares = shapely.box(PLACES["x"] - 1, PLACES["y"] - 1, PLACES["x"] + 1, PLACES["y"] + 1)
    frame = gpd.GeoDataFrame(PLACES[["population"]], geometry=np.asarray(squares), crs=3857)
    assert_allclose(distances(frame), distances(PLACES))
    points = gpd.points_from_xy(GLOBE["longitude"], GLOBE["latitude"])
    frame = gpd.GeoDataFrame(GLOBE[["population"]], geometry=points, crs=4326)
    for places in (frame, frame.__geo_interface__):
        assert_allclose(distances(places), distances(GLOBE))
    assert mn.flow_graph(frame, mn.Gravity()).nodes[0] == GLOBE.iloc[0].to_dict()
    with pytest.warns(mn.MobnetWarning, match="no CRS"):
        distances(gpd.GeoDataFrame(GLOBE[["population"]], geometry=list(points)))


def test_ids_stay_as_they_are():
    ids = [2**62 + 1, "01001", (1, 2), 7]
    graph = nx.Graph()
    graph.add_nodes_from(zip(ids, GLOBE.to_dict("records"), strict=True))
    assert list(mn.flow_graph(graph, mn.Radiation())) == ids


@pytest.mark.parametrize(
    ("places", "given", "named"),
    [
        ("towns.csv", None, "read_places"),
        (PLACES[:0], None, "empty"),
        (PLACES.drop(columns="population"), None, "population"),
        (PLACES.assign(population=[np.nan] + [1] * 11), None, "'p0'"),
        (PLACES.assign(population=-1), None, "'p0'"),
        (PLACES.iloc[[0, 1, 1]], None, "'p1'"),
        (PLACES[["population"]], None, "distances="),
        (PLACES.assign(y=[np.nan] + [1] * 11), None, "No y for 1 place: 'p0'"),
        (GLOBE.assign(latitude=91.0), None, "latitude"),
        (PLACES, D.to_numpy()[1:], "shape"),
        (PLACES, -D, "from 'p0' to 'p1' is -"),
        (PLACES, D + np.inf, "is inf"),
        (PLACES, D.drop(index="p3", columns="p3"), "no row for 'p3'"),
        (PLACES, pd.DataFrame(D.to_numpy()), "no row for 'p0'"),
        (PLACES, TABLE[:100], "is missing"),
        (PLACES, pd.concat([TABLE, TABLE.assign(km=1)]), "two values"),
        (PLACES, TABLE.set_axis(["a", "b", "c"], axis=1), "source, target and distance"),
        (PLACES, "km.csv", "read_distances"),
    ],
)
def test_bad_places(places, given, named):
    with pytest.raises(mn.InputError, match=named):
        mn.flow_matrix(places, mn.Gravity(), distances=given)


@pytest.mark.parametrize(
    "text",
    [
        "POINT Z (3 4 5)",
        "MULTIPOINT (0 0, 1 5, 8 1)",
        "LINESTRING (0 0, 1 5, 8 1)",
        "POLYGON ((0 0, 9 0, 9 7, 2 9, 0 0), (1 1, 4 1, 4 3, 1 1))",
        "MULTIPOLYGON (((0 0, 0 2, 2 2, 0 0)), ((5 5, 9 5, 9 9, 5 5)))",
        "GEOMETRYCOLLECTION (POINT (50 50), POLYGON ((0 0, 0 2, 2 2, 0 0)))",
        "POLYGON ((5e6 4e6, 5.1e6 4e6, 5e6 4.3e6, 5e6 4e6))",
        "POLYGON ((-180 -90, 180 -90, 180 -60, -180 -60, -180 -90))",
    ],
)
def test_centroids_match_shapely(text):
    shape = shapely.from_wkt(text)
    assert_allclose(centroid(shape), shape.centroid.coords[0][:2], atol=1e-9)


def test_centroids_across_the_date_line():
    halves = shapely.MultiPolygon([shapely.box(178, 0, 180, 2), shapely.box(-180, 0, -174, 2)])
    whole = shapely.Polygon([(178, 0), (-174, 0), (-174, 2), (178, 2)])
    assert_allclose([centroid(halves), centroid(whole)], [(-178, 1)] * 2)


@pytest.mark.parametrize("geometry", [None, {}, {"type": "Polygon", "coordinates": []}, "x"])
def test_no_centroid(geometry):
    with pytest.raises(mn.InputError, match="GeoJSON"):
        centroid(geometry)
