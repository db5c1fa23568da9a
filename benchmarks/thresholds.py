"""The critical rate against exact percolation, runs, the size of the network and the formulas.

python -m benchmarks.thresholds [regular] [simulated] [cycles] [size] [formulas] [reach]
"""

import itertools
import math
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

import mobnet as mn
from benchmarks.networks import openflights, scale_free, with_enough_residents, world_air
from benchmarks.timing import print_table

FLU, FINAL_SIZE = mn.SIR(1.5, 0.25), 0.582812
TRAVEL = {
    "Routed": mn.RoutedTravel(1e-6),
    "Commuting": mn.Commuting(1e-6, return_rate=3),
    "Diffusion": mn.Diffusion(1e-6),
}
RUNS = 200


def configuration(size: int, exponent: float, rng: int = 1) -> nx.Graph:
    return mn.with_populations(mn.configuration_model(size, exponent=exponent, rng=rng), "degree")


def critical_rate(graph: nx.Graph, travel: object, method: str = "network", **more: int) -> float:
    return mn.invasion_threshold(graph, FLU, travel, method=method, **more).critical_rate


def regular() -> None:
    """Bond percolation on a random regular graph sets in at P = 1/(k − 1)."""
    rows = []
    for degree in (3, 4, 6, 10):
        graph = mn.with_populations(nx.random_regular_graph(degree, 1000, seed=1), "uniform")
        seeds = 1000 / degree * FINAL_SIZE / FLU.recovery_rate * (1 - 1 / FLU.r0)
        exact = -math.log(1 - 1 / (degree - 1)) / seeds
        found = (critical_rate(graph, TRAVEL["Diffusion"], way) for way in ("network", "spectral"))
        rows.append([degree, f"{exact:.3g}", *(f"{each / exact:.4f}" for each in found)])
    print_table(["Degree", "Exact", "Network", "Spectral"], rows)


def networks() -> Iterator[tuple[str, nx.Graph]]:
    for exponent in (2.2, 2.5, 3, 3.5):
        yield f"Configuration, exponent {exponent}", configuration(1000, exponent)
    clustered = {
        "Holme–Kim": nx.powerlaw_cluster_graph(1000, 3, 0.6, seed=1),
        "Watts–Strogatz": nx.watts_strogatz_graph(1000, 6, 0.1, seed=1),
    }
    for name, graph in clustered.items():
        clustering = nx.average_clustering(graph)
        yield f"{name}, clustering {clustering:.2f}", mn.with_populations(graph, "degree")
    yield "US airports", mn.datasets.us_airports()
    if flights := openflights():
        yield "OpenFlights", flights


def simulated() -> None:
    """The network and the spectral method's critical rate over that of the simulation method."""

    def cell(graph: nx.Graph, travel: object) -> str:
        runs = mn.invasion_threshold(graph, FLU, travel, method="simulation", runs=RUNS)
        ours, plain = (
            critical_rate(graph, travel, way) / runs.critical_rate
            for way in ("network", "spectral")
        )
        return f"{ours:.2f} ± {ours * runs.relative_error:.2f} ({plain:.2f})"

    rows = ([name, *(cell(graph, each) for each in TRAVEL.values())] for name, graph in networks())
    print_table(["Network", *TRAVEL], rows)


def cycles() -> None:
    """Routed travel at its simulated critical rate, where runs reach V^⅓ further nodes."""

    def row(name: str, graph: nx.Graph) -> list[str]:
        rate = critical_rate(graph, TRAVEL["Routed"], "simulation", runs=RUNS)
        model = graph, FLU, mn.RoutedTravel(rate)
        people = [each for _, each in graph.nodes(data="population")]
        further = np.average(mn.invasion_reach(*model), weights=people) * len(graph) - 1
        hubs = 1 / (mn.invasion_threshold(*model).nodes["contribution"] ** 2).sum()
        return [name, f"{hubs:.0f}", f"{further:.1f}", f"{len(graph) ** (1 / 3):.1f}"]

    rows = (row(*each) for each in itertools.islice(networks(), 5))
    print_table(["Network", "Nodes that carry R*", "By percolation", "By runs"], rows)


def size() -> None:
    """The median critical rate of three graphs, times 1,000."""
    sizes, rows = (1000, 3000, 10_000, 30_000, 100_000), []
    for exponent in (2.5, 3.5):
        graphs = {(n, seed): configuration(n, exponent, seed) for n in sizes for seed in (1, 2, 3)}
        over = {"method": ["network", "spectral"], "graph": graphs}
        table = mn.sweep(None, FLU, TRAVEL["Diffusion"], over=over, per="threshold")
        for method, own in table.groupby("method"):
            medians = own.groupby(own["graph"].str[0])["critical_rate"].median()
            rows.append([exponent, method, *(f"{1000 * each:.2f}" for each in medians)])
    print_table(["Exponent", "Method", *(f"{each:,}" for each in sizes)], rows)


def formulas() -> None:
    """The mean-field critical rate over the network method's, with weights (kk′)^θ."""
    rows = []
    for theta in (0, 0.5, 1):
        graph = mn.configuration_model(3000, rng=1)
        for one, other, edge in graph.edges(data=True):
            edge["weight"] = (graph.degree[one] * graph.degree[other]) ** theta
        graph, cells = mn.with_populations(graph, "strength"), []
        for travel in (TRAVEL["Diffusion"], TRAVEL["Commuting"], mn.DirectCoupling(1e-6, 3)):
            for r0 in (1.1, 1.5):
                formula, ours = (
                    mn.invasion_threshold(graph, replace(FLU, r0=r0), travel, method=way)
                    for way in ("mean_field", "network")
                )
                cells.append(f"{formula.critical_rate / ours.critical_rate:.2f}")
        rows.append([theta, *(", ".join(cells[at : at + 2]) for at in (0, 2, 4))])
    print_table(["θ", "Diffusion", "Commuting", "Direct coupling"], rows)


def reach() -> None:
    """Percolation's worst error against cascades from five sources, and its longest time."""
    world, flying = world_air(), mn.RoutedTravel(1e-6, routing="traffic", stay=4, layover=0.1)
    cases = [(f"Configuration, {name.lower()}", scale_free(1000), TRAVEL[name]) for name in TRAVEL]
    cases += [("US air travel, routed", mn.datasets.us_air_travel(), flying)]
    cases += [("World, diffusion", with_enough_residents(world), TRAVEL["Diffusion"])]
    cases += [("World, routed", world, flying)]

    def row(name: str, graph: nx.Graph, travel: object) -> list[str]:
        critical, cells, longest = critical_rate(graph, travel), [], 0.0
        for multiple in (1, 3, 30, 1000):
            if (moving := replace(travel, rate=multiple * critical)).rate > 0.03:
                cells.append("")
                continue
            start = time.perf_counter()
            found = mn.invasion_reach(graph, FLU, moving)
            longest, errors = max(longest, time.perf_counter() - start), []
            for source in found.sort_values().index[
                np.linspace(0, len(found) - 1, 6, dtype=int)[1:]
            ]:
                risk = mn.invasion_risk(graph, FLU, moving, initial={source: 15}, samples=400)
                errors.append(found[source] - risk.mean() / risk[source])
            cells.append(f"{max(errors, key=abs):+.3f}")
        return [name, *cells, f"{longest:.0f}"]

    print_table(["Network", "1×", "3×", "30×", "1,000×", "Seconds"], (row(*each) for each in cases))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mn.MobnetWarning)
    tables = {each.__name__: each for each in (regular, simulated, cycles, size, formulas, reach)}
    for name in sys.argv[1:] or tables:
        tables[name]()
