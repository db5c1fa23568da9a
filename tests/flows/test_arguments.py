"""Every argument changes the result, or is refused, or is warned of, or is a true invariance."""

import dataclasses
import inspect
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import typer

import mobnet as mn
from mobnet.cli.app import app
from mobnet.cli.reading import Reading
from mobnet.flows.catalogue import LAWS
from tests.flows import plain

PLACES = plain.scattered(8).assign(jobs=np.arange(1, 9) * 1e3)
LAW = mn.Gravity(k=1e-4, c=1)
OBSERVED = mn.flow_graph(PLACES, LAW, sample=True, rng=1)
GRID = np.random.default_rng(0).uniform(0.01, 0.1, (6, 6))
WEST, FAR = np.indices((6, 6))[1] < 3, plain.distances_of(plain.scattered(8, seed=1))

# Another value for each argument, by name. One that is missing here fails its test.
OTHER = {
    "k": 2e-4, "a": 0.7, "b": 0.6, "c": 0.3, "delta": 0.4, "decay": "exponential", "shape": 0.8,
    "include_home": True, "include_destination": True, "rate": 1e-4, "acceptance": 1e-3,
    "alpha": 0.5, "constraint": "attraction", "outflow": 0.3, "inflow": 0.3, "total": 500,
    "tolerance": 0.1, "distances": FAR, "min_distance": 40, "opportunities": "jobs",
    "max_fraction": 1e-3, "per_capita": True, "sample": True, "rng": 2, "top_k": 2, "min_flow": 100,
    "backend": "igraph", "fixed": {"c": 3}, "law": mn.Gravity(c=0.1, decay="exponential"),
    "laws": [mn.Stouffer()], "normalize": None, "approximate": True, "origin": (4, 4),
    "region": ~WEST, "regions": WEST.T, "cell_size": 2, "corner": (1, 0), "cost": 1 + WEST,
    "population": GRID.T, "places": PLACES[1:], "observed": OBSERVED.reverse(), "radius": 2,
    "density": 2, "groups": 2, "bins": 3, "progress": True,
    "metric": np.diag([1, 4]), "distance_range": (30, 50),
}  # fmt: skip
INVARIANT = {"progress"}
# Dividing a trip's density by its integral cancels whatever is the same for all destinations.
CANCELLED = {"k", "a"}


def plainly(result):
    if isinstance(result, nx.Graph):
        return list(result.edges(data="weight"))
    if isinstance(result, mn.FlowFit):
        return plainly(result.predicted)
    return result.to_csv() if isinstance(result, pd.DataFrame) else repr(result)


def outcome(call, options):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            return plainly(call(**options)), [str(each.message) for each in told]
        except mn.InputError as error:
            return str(error)


def ignored(call, usual, names, other=OTHER):
    before = outcome(call, usual)
    return {name for name in names if outcome(call, usual | {name: other[name]}) == before}


LAND, FROM = mn.Landscape(GRID), {"origin": (1, 2), "law": mn.Radiation()}
FLOWS = {"places": PLACES, "law": LAW}
CALLS = [
    (mn.flow_graph, FLOWS),
    (mn.flow_graph, FLOWS | {"sample": True, "rng": 1, "constraint": "total", "total": 9000}),
    (mn.flow_graph, FLOWS | {"constraint": "doubly", "outflow": 0.1, "inflow": 0.1}),
    (mn.fit_flows, {"observed": OBSERVED, "law": LAW}),
    (mn.compare_laws, {"observed": OBSERVED, "laws": [LAW]}),
    (mn.opportunity_distribution, {"observed": OBSERVED}),
    (mn.fractal_dimension, {"places": PLACES, "distance_range": (20, 60)}),
    (mn.disc_outflow, {"radius": 1, "law": mn.Radiation(), "density": 1}),
    (LAND.destination_density, FROM),
    (LAND.probability, FROM | {"region": WEST}),
    (LAND.flux_graph, {"regions": WEST, "law": mn.Radiation()}),
]


@pytest.mark.parametrize(("call", "usual"), CALLS, ids=[call.__name__ for call, _ in CALLS])
def test_keywords(call, usual):
    assert not isinstance(outcome(call, usual), str)
    names = [n for n in inspect.signature(call).parameters if usual.get(n) is not OTHER[n]]
    assert ignored(call, usual, names) <= INVARIANT


def test_keywords_of_a_landscape():
    methods = {name for name in dir(mn.Landscape) if not name.startswith("_")}
    assert methods <= {call.__name__ for call, _ in CALLS}
    assert not ignored(
        lambda **options: mn.Landscape(**options).probability((1, 2), WEST, LAW),
        {"population": GRID},
        inspect.signature(mn.Landscape).parameters,
        OTHER | {"opportunities": GRID.T},
    )


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_fields_of_laws(law):
    def flows(use, **fields):
        return np.round(np.log(use(dataclasses.replace(law, **fields)) + 1e-300), 9).tolist()

    names = [f.name for f in dataclasses.fields(law) if getattr(law, f.name) != OTHER[f.name]]
    assert not ignored(partial(flows, partial(mn.flow_matrix, PLACES)), {}, names)
    for normalize, invariant in ((None, set()), ("rescale", CANCELLED)):
        call = partial(flows, partial(LAND.destination_density, (1, 2), normalize=normalize))
        assert isinstance(outcome(call, {}), str) or ignored(call, {}, names) <= invariant


FLAGS = {
    "law": "radiation", "set": "c=0.5", "fix": "c=3", "constraint": "doubly", "outflow": 0.1,
    "inflow": 0.1, "total": 5, "tolerance": 0.1, "distances": "far.csv", "distance": "km",
    "min-distance": 40, "opportunities": "jobs", "max-fraction": 0.001, "per-capita": "",
    "sample": "", "rng": 2, "top-k": 2, "min-flow": 1e5, "size": 12, "exponent": 5, "min-degree": 3,
    "max-degree": 6, "mean-degree": 3, "columns": 2, "periodic": "", "population-by": "uniform",
    "mean-population": 50,
}  # fmt: skip
OF_FILES = {"json", "out", "nodes-out"} | {
    f.name.replace("_", "-") for f in dataclasses.fields(Reading)
}
KINDS = ("configuration", "erdos-renyi", "chain", "lattice")


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["flows places.csv", "fit od.csv --nodes places.csv"]
    + [f"generate {kind} --size 16 --out made.graphml" for kind in KINDS],
)
def test_flags(line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mn.write_graph(OBSERVED, "od.csv", nodes="places.csv")
    pd.DataFrame(FAR, PLACES.index, PLACES.index).to_csv("far.csv")

    def run(flags=""):
        status, printed, told = cli(*f"{line} {flags}".split())
        return status, printed, told, [path.read_text() for path in tmp_path.glob("made.*")]

    command = typer.main.get_command(app).commands[line.split()[0]]
    flags = {each.opts[0][2:] for each in command.params if each.opts[0].startswith("--")}
    before, unmoved = run(), set()
    for name in flags - OF_FILES:
        after = run(f"--{name} {FLAGS[name]}")
        unmoved |= {name} if after == before else set()
    assert before[0] == 0
    assert unmoved == ({"set"} if line.startswith("fit") else set())  # Where a search starts.
