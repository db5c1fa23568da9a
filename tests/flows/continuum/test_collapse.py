import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mobnet as mn
from tests.flows import plain


def test_trips_are_spread_over_their_destination():
    places = pd.DataFrame({"population": [10, 40, 950], "x": [0, 1, 3], "y": 0})
    observed = plain.as_graph(places, pd.DataFrame([[0, 6, 19], [0] * 3, [0] * 3]).to_numpy())
    table = mn.opportunity_distribution(observed, bins=2)
    assert_allclose(table[["a_low", "a_high", "trips"]], [[10, 100, 7], [100, 1000, 18]])
    assert_allclose(table["density"], [7 / 25 / 90, 18 / 25 / 900])


def test_a_laws_own_flows_collapse_on_its_curve(small_blocks):
    places = plain.scattered(300).assign(population=[100, 1000] * 150)
    law = mn.RadiationWithSelection(1e-3)
    table = mn.opportunity_distribution(mn.flow_graph(places, law), law, groups=2, bins=8)
    table = table[table["a_low"] > 4000]
    assert set(table["m"]) == {100, 1000}
    finite_world = 1 - law.survival(places["population"].sum()) / law.survival(table["m"])
    # A ring of w at a is taken to be even, which errs by at most about (w/a)²/2.
    assert_allclose(table["collapsed"] * finite_world, table["theory"], rtol=(1000 / 4000) ** 2 / 2)


def test_a_law_without_a_survival_function_is_refused():
    with pytest.raises(mn.InputError, match=r"P\(a\)"):
        mn.opportunity_distribution(mn.flow_graph(plain.grid(2), mn.Gravity()), mn.Gravity())
