import json

import pytest

import mobnet as mn
from tests.flows import plain


@pytest.fixture
def fit(cli, tmp_path):
    files = tmp_path / "flows.csv", tmp_path / "places.csv"
    observed = mn.flow_graph(plain.scattered(15), mn.Gravity(0.3, 0.6, 0.8, 1.5))
    mn.write_graph(observed, files[0], nodes=files[1])
    return lambda flags="": cli("fit", files[0], "--nodes", files[1], *flags.split())


def test_a_fit_is_printed(fit):
    status, printed, _ = fit()
    assert status == 0 and "c = 1.5 ±" in printed and "a = 1 (not fitted)" in printed


def test_json_with_a_fixed_parameter(fit):
    result = json.loads(fit("--constraint none --fix b=0.8 --json")[1])
    assert result["parameters"] == pytest.approx({"k": 0.3, "a": 0.6, "b": 0.8, "c": 1.5}, 1e-4)
    assert list(result["standard_errors"]) == ["k", "a", "c"]


def test_all_laws_are_ranked(fit):
    best = json.loads(fit("--law all --json")[1])["laws"][0]
    assert best["name"] == "gravity" and best["values"]["c"] == pytest.approx(1.5)
    assert fit("--law all")[1].splitlines()[2].startswith("gravity ")


@pytest.mark.parametrize(
    ("flags", "named"),
    [("--law all --fix c=2", "one law"), ("--fix d=2", "--fix"), ("--constraint x", "'none'")],
)
def test_bad_input(fit, flags, named):
    status, printed, told = fit(flags)
    assert (status, printed) == (2, "") and named in told
