import io

import networkx as nx
import pandas as pd
import pytest
from lxml import html

import mobnet as mn
from mobnet._support.notebook import Tabular
from tests.common import FLU, peopled
from tests.test_docstrings import RESULTS

TEXT = "<b>R&D</b>"
TOWNS = peopled(nx.path_graph([TEXT, "b", "c"]), 1000)
SETTING, START = (TOWNS, FLU, mn.Commuting(0.1, 1)), {"initial": {TEXT: 20}}


def calibration():
    cases = mn.solve(*SETTING, **START, times=range(12)).incidence_by_node
    cases.iloc[8, 0] = None
    return mn.calibrate(*SETTING, **START, observed=cases, fit={"r0": (1, 4)})


def flow_fit():
    places = pd.DataFrame({"population": [10, 20, 30, 40], "x": [0, 1, 3, 7], "y": 0})
    return mn.fit_flows(mn.flow_graph(places, mn.Radiation(k=1000)), mn.Radiation())


def table_of(result):
    return pd.read_html(io.StringIO(result._repr_html_()), index_col=0)[0]


@pytest.mark.parametrize(
    ("make", "row"),
    [
        (lambda: mn.simulate(*SETTING, **START, rng=1), TEXT),
        (lambda: mn.solve(*SETTING, **START, times=[0, 9]), TEXT),
        (lambda: mn.ensemble(*SETTING, **START, runs=2, rng=1), "peak_time"),
        (lambda: mn.arrival_forecast(*SETTING, **START, samples=20, rng=1), TEXT),
        pytest.param(lambda: mn.analyze(*SETTING, **START, runs=2), TEXT, marks=pytest.mark.slow),
        (calibration, TEXT),
        (flow_fit, "cpc"),
    ],
)
def test_a_result_shows_its_repr_above_a_table_and_text_stays_text(make, row):
    result = make()
    page = html.fromstring(result._repr_html_())
    assert page.findtext("pre") == repr(result)
    assert row in page.xpath("//tbody/tr/th/text()")
    assert not page.xpath("//b")


def test_every_result_is_tabular():
    names = RESULTS - {"Pairs"}
    assert [name for name in names if not issubclass(getattr(mn, name), Tabular)] == []


def test_fitted_and_observed_cases_are_added_over_the_same_times():
    observed, predicted = table_of(calibration()).to_numpy().T
    assert predicted == pytest.approx(observed, rel=1e-3)


def test_the_options_of_pandas_hold():
    result = mn.solve(peopled(mn.chain(100), 1000), *SETTING[1:], initial={0: 5}, times=[0, 1])
    assert len(table_of(result)) == 11
    with pd.option_context("display.max_rows", None):
        assert len(table_of(result)) == 100
    with pd.option_context("display.notebook_repr_html", False):
        assert result._repr_html_() is None
