"""Predicted against simulated outbreaks, from half to twenty times the critical rate.

python -m benchmarks.accuracy [--quick] [--figure FILE]
"""

import argparse
import dataclasses
import warnings
from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

import mobnet as mn
from benchmarks.networks import openflights, scale_free
from benchmarks.timing import print_table

MULTIPLES = (0.5, 1, 2, 5, 10, 20)
DISEASES = [mn.SIR(1.2, 0.04), mn.SIR(1.2, 0.5), mn.SIR(1.5, 0.2), mn.SIR(3, 0.04), mn.SIR(3, 0.5)]
LATENT = mn.SEIR(2, 0.25, incubation_rate=0.3)
ROUTED = mn.RoutedTravel(1e-4, infected_mobility=0.5)
AIRLINE = dataclasses.replace(
    ROUTED, destinations="strength", routing="traffic", stay="trip_length"
)
COMMUTING = mn.Commuting(1e-4, return_rate=1, infected_mobility=0.5)
DIFFUSION = mn.Diffusion(1e-4, infected_mobility=0.5)
TRIPS_A_POINT = 3e7  # Runs with many trips are slow but alike, so fewer of them are made.
LEAST_IN_A_TENTH = 500  # Node-runs; with fewer, a frequency is too noisy to judge by.


def cases(quick: bool) -> Iterator[tuple[str, nx.Graph, mn.Disease, object]]:
    size = 200 if quick else 1000
    synthetic = scale_free(size)
    if quick:
        yield "Configuration", synthetic, mn.SIR(3, 0.5), ROUTED
        return
    networks = {
        "Configuration": synthetic,
        "Erdős–Rényi": mn.with_populations(mn.erdos_renyi(size, 6, rng=1), by="degree"),
    }
    if flights := openflights():
        networks["OpenFlights"] = flights
        yield "OpenFlights, traffic and stays", flights, LATENT, AIRLINE
    for name, travel in (("Commuting", COMMUTING), ("Diffusion", DIFFUSION)):
        for disease in (DISEASES[1], DISEASES[2], DISEASES[4], LATENT):
            yield f"Configuration, {name.lower()}", synthetic, disease, travel
    for name, graph in networks.items():
        for disease in DISEASES:
            yield name, graph, disease, ROUTED


def compare(graph: nx.Graph, disease: mn.SIR, travel: object) -> pd.DataFrame:
    """A row for each rate and node, with its predicted risk and its simulated frequency."""
    critical = mn.invasion_threshold(graph, disease, travel).critical_rate
    seeds = dict.fromkeys(sorted(graph, key=graph.degree)[-5:], 10)
    people = sum(dict(graph.nodes(data="population")).values())
    steps = 20 / (disease.recovery_rate * (disease.r0 - 1))
    points = []
    for multiple in MULTIPLES:
        moving = dataclasses.replace(travel, rate=multiple * critical)
        runs = int(np.clip(TRIPS_A_POINT / (moving.rate * people * steps), 10, 100))
        runs = runs if isinstance(travel, mn.RoutedTravel) else min(runs, 20)  # These cost more.
        simulated = mn.ensemble(graph, disease, moving, initial=seeds, runs=runs, rng=1)
        point = {
            "risk": mn.invasion_risk(graph, disease, moving, initial=seeds),
            "frequency": simulated.nodes["outbreak_frequency"],
            "error": simulated.table["diseased_fraction"].sem(),
        }
        points.append(pd.DataFrame(point).assign(multiple=multiple, runs=runs))
    return pd.concat(points)


def tenths(nodes: pd.DataFrame) -> pd.DataFrame:
    """The mean risk and frequency in each tenth of predicted risk, over all rates."""
    groups = nodes.groupby(np.minimum(nodes["risk"] * 10, 9).astype(int).to_numpy())
    return groups[["risk", "frequency"]].mean()[groups["runs"].sum() >= LEAST_IN_A_TENTH]


def draw(results: list[tuple[str, pd.DataFrame]], path: str) -> None:
    import matplotlib.pyplot as plt

    plt.style.use("tableau-colorblind10")
    figure, (means, calibration) = plt.subplots(1, 2, figsize=(9, 4.4), layout="constrained")
    for name, marker in zip(dict(results), "osD^v<>", strict=False):
        own = [nodes for label, nodes in results if label == name]
        style = {"marker": marker, "linestyle": "", "markersize": 4, "alpha": 0.8, "label": name}
        points = pd.concat(nodes.groupby("multiple").mean() for nodes in own)
        means.plot("risk", "frequency", data=points, **style)
        calibration.plot("risk", "frequency", data=pd.concat(map(tenths, own)), **style)
    for axes, band in ((means, 0.03), (calibration, 0.05)):
        axes.fill_between([0, 1], [-band, 1 - band], [band, 1 + band], color="0.9", zorder=0)
    means.set(xlabel="Predicted D/V", ylabel="Simulated D/V", title="All nodes (band ±0.03)")
    calibration.set(xlabel="Predicted risk", ylabel="Simulated frequency")
    calibration.set_title("Nodes by tenth of risk (band ±0.05)")
    means.legend(fontsize=8, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--figure")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mn.MobnetWarning)
    results = []

    def rows() -> Iterator[list[str]]:
        for name, graph, disease, travel in cases(arguments.quick):
            nodes = compare(graph, disease, travel)
            results.append((name, nodes))
            means, bins = nodes.groupby("multiple").mean(), tenths(nodes)
            gaps = means["risk"] - means["frequency"]
            worst = gaps.abs().idxmax()
            yield [
                name,
                f"{type(disease).__name__}, {disease.r0:g}, {disease.recovery_rate:g}",
                f"{means['frequency'].iloc[-1]:.2f}",
                f"{gaps[worst]:+.3f} ± {means['error'][worst]:.3f} at {worst:g}×",
                f"{max(bins['risk'] - bins['frequency'], key=abs):+.3f}",
            ]

    header = ["Network", "Disease, R₀, μ", "D/V at 20×", "Worst error of D/V", "Worst tenth"]
    print_table(header, rows())
    if arguments.figure:
        draw(results, arguments.figure)


if __name__ == "__main__":
    main()
