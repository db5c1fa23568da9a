import itertools

import numpy as np
import pandas as pd
import pytest

import mobnet as mn
from tests.flows import plain

pytestmark = pytest.mark.filterwarnings("error::mobnet.MobnetWarning")


def self_similar(corners, ratio, depth, shares=None):
    """Copies of the whole, `ratio` times smaller, at each corner. The finest spacing is about 1."""
    digits = np.array(list(itertools.product(range(len(corners)), repeat=depth)))
    z = np.array(corners)[digits] @ float(ratio) ** np.arange(depth)
    people = np.array(shares)[digits].prod(axis=1) if shares else 1
    return pd.DataFrame({"population": people, "x": z.real, "y": z.imag})


LINE = self_similar([0, 1], 2, 10)
PLANE = self_similar([0, 1, 1j, 1 + 1j], 2, 5)
SIERPINSKI = self_similar([0, 1, np.exp(1j * np.pi / 3)], 2, 6)
CANTOR = self_similar([0, 2], 3, 9)


@pytest.mark.parametrize(
    ("places", "span", "expected", "error"),
    [
        (LINE, None, 1, 0.02),
        (SIERPINSKI, None, np.log(3) / np.log(2), 0.08),
        (CANTOR, (10, 810), np.log(2) / np.log(3), 0.02),
        (self_similar([0, 2, 2j, 2 + 2j], 3, 5), (4, 108), np.log(4) / np.log(3), 0.05),
        # Uneven shares give the information dimension, 0.455. The correlation dimension is 0.351.
        (self_similar([0, 2], 3, 9, [0.2, 0.8]), (10, 810), 0.5004 / np.log(3), 0.02),
    ],
)
def test_sets_of_known_dimension(places, span, expected, error):
    found = mn.fractal_dimension(places, distance_range=span)
    assert found["dimension"] == pytest.approx(expected, abs=error)


def test_a_plane_has_dimension_2_but_for_its_edges():
    gaps = [np.abs(PLANE[axis].to_numpy()[:, None] - PLANE[axis].to_numpy()) for axis in "xy"]
    torus = np.hypot(*(np.minimum(gap, 32 - gap) for gap in gaps))
    found = mn.fractal_dimension(PLANE, distances=torus, distance_range=(3, 12))
    assert found["dimension"] == pytest.approx(2, abs=0.02)
    assert 1.8 < mn.fractal_dimension(PLANE)["dimension"] < 2


def test_the_equator_is_a_line_measured_in_km():
    ring = pd.DataFrame({"population": 1, "latitude": 0, "longitude": np.arange(-180, 180)})
    found = mn.fractal_dimension(ring)
    assert found["dimension"] == pytest.approx(1, abs=0.03)
    assert [found["shortest"], found["longest"]] == pytest.approx([556, 2001.5], rel=1e-3)


@pytest.mark.parametrize(
    ("places", "span"), [(LINE[:400], (5, 50)), (SIERPINSKI, (3, 12)), (CANTOR, (10, 810))]
)
def test_radiation_falls_with_the_predicted_exponent(places, span):
    flows, r = mn.flow_matrix(places, mn.Radiation()), plain.distances_of(places)
    within = (r >= span[0]) & (r <= span[1])
    slope = np.polyfit(np.log(r[within]), np.log(flows[within]), 1)[0]
    found = mn.fractal_dimension(places, distance_range=span)
    assert found["gravity_exponent"] == pytest.approx(-slope, rel=0.06)


def test_forms_of_places_agree(small_blocks):
    places = self_similar([0, 2], 3, 6, [0.3, 0.7])
    expected = pytest.approx(mn.fractal_dimension(places, distance_range=(6, 54)))
    empty = places.assign(population=0, y=1)
    jobs = pd.concat([places, empty], ignore_index=True).sample(frac=1, random_state=0)
    jobs = jobs.assign(jobs=jobs["population"], population=1)
    given = plain.distances_of(places) + np.diag([np.nan] * 64)
    for form, options in (
        (plain.as_graph(places, np.zeros((64, 64))), {}),
        (jobs, {"opportunities": "jobs"}),
        (places["population"], {"distances": given}),
    ):
        assert mn.fractal_dimension(form, distance_range=(6, 54), **options) == expected


@pytest.mark.parametrize(
    ("span", "told"), [((0.1, 3), "too low"), ((5, 200), "too low"), ((1, 25), "no one dimension")]
)
def test_a_doubtful_range_is_told(span, told):
    strip = pd.DataFrame(itertools.product([1], range(120), range(6)), columns=LINE.columns)
    with pytest.warns(mn.MobnetWarning, match=told):
        mn.fractal_dimension(strip, distance_range=span)


@pytest.mark.parametrize(
    ("places", "span", "named"),
    [
        (LINE[:50], None, "too few.*distance_range"),
        (LINE[:300].assign(x=0), None, "share a spot"),
        (LINE[:9].assign(population=0), (1, 2), "opportunities in 0"),
        (LINE[:9], 5, "distance_range must"),
        (LINE[:9], (0, 5), r"distance_range\[0\]"),
        (LINE[:9], (5, 5), r"distance_range\[1\]"),
    ],
)
def test_bad_input(places, span, named):
    with pytest.raises(mn.InputError, match=named):
        mn.fractal_dimension(places, distance_range=span)
