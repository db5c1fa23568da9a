"""Meloni et al.: the invasion threshold, the effect of behaviour, and invasion trees."""

import argparse
import dataclasses
import itertools
import os
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import mobnet as mn

SYNTHETIC = mn.RoutedTravel(rate=1e-4, infected_mobility=0.5)
AIRLINE = dataclasses.replace(
    SYNTHETIC, destinations="strength", routing="traffic", stay="trip_length"
)
BEHAVIOURS = {
    "both": {"h": 0.1, "cancel_trips": True},
    "cancel": {"cancel_trips": True},
    "h = 0.1": {"h": 0.1},
    "h = 0.01": {"h": 0.01},
}
# By network, R₀ and the rate: where behaviour helps most, and where it harms most, under SIR.
DECISIVE = {"Synthetic": [(3, 3e-5), (5, 1e-4)], "Airports": [(5, 3e-5), (5, 1e-3)]}


@dataclasses.dataclass
class Study:
    """The sizes of the study, and the folder for its checkpoints."""

    checkpoints: Path | None
    recovery: float = 0.04
    r0s: tuple = (1.5, 2, 3, 5)
    rates: tuple = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3)
    runs: tuple = (20, 50, 100)
    half_width: float = 0.02

    def diseases(self):
        latent = mn.SEIR(3, self.recovery, incubation_rate=2.5 * self.recovery)
        return {"SIR": mn.SIR(3, self.recovery), "SEIR": latent}


def scale_free(size, people):
    return mn.with_populations(mn.configuration_model(size, rng=1), "degree", mean=people / size)


def airports(quick):
    """Metropolitan areas, with 1,000 people each on average, in proportion to their traffic."""
    if quick or not os.environ.get("MOBNET_TEST_DATA"):
        print("The airports are those of the US; the world's need MOBNET_TEST_DATA.")
        G = mn.datasets.us_airports()
        nx.set_node_attributes(G, "USA", "iso3")
    else:
        folder = Path(os.environ["MOBNET_TEST_DATA"], "world-air-2010")
        G = mn.read_graph(folder / "routes.csv.gz", nodes=folder / "airports.csv")
    with warnings.catch_warnings(action="ignore"):  # That names and monthly counts are dropped.
        G = mn.merge_nodes(G, by="iso3", within_km=50)
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    return mn.with_populations(G, by="strength")


def threshold(quick):
    """Fig. 2: 3,500 nodes and 3 million people, with the default random seeds."""
    G = scale_free(200, 2e5) if quick else scale_free(3500, 3e6)
    disease = mn.SIR(r0=1.5, recovery_rate=0.25 if quick else 0.04)
    found = [
        mn.invasion_threshold(G, disease, SYNTHETIC, method=m) for m in ("network", "mean_field")
    ]
    rates = [multiple * found[0].critical_rate for multiple in (0.25, 0.5, 1, 2, 4, 8)]
    table = mn.sweep(G, disease, SYNTHETIC, over={"rate": rates}, runs=3 if quick else 10, rng=1)
    predicted = mn.invasion_curve(G, disease, SYNTHETIC, rates=rates)
    print(*found, f"η = {found[1].eta:.2f}", sep="\n")
    print(table[["rate", "diseased_fraction"]].assign(predicted=predicted.to_numpy()), "\n")
    return {"table": table, "predicted": predicted, "thresholds": found}


def effect(study, panel, G, disease, travel, behaviour, r0, rate):
    """D/V without and with a behaviour, from more runs until their difference is known well.

    Runs of one number start from the same random seeds, so they are compared in pairs.
    """

    def shares(name, runs):
        checkpoint = study.checkpoints and study.checkpoints / f"{panel}, {name}, {r0}, {rate}.db"
        moving = dataclasses.replace(travel, **BEHAVIOURS.get(name, {}))
        over = {"r0": [r0], "rate": [rate]}
        return mn.sweep(
            G, disease, moving, over=over, per="run", runs=runs, rng=1, checkpoint=checkpoint
        )["diseased_fraction"]

    for runs in study.runs:
        without, wary = shares("none", runs), shares(behaviour, runs)
        half_width = stats.t.ppf(0.975, runs - 1) * (wary - without).sem()
        if half_width <= study.half_width:
            break
    change = wary.mean() - without.mean()
    found = {"without": without.mean(), "with": wary.mean(), "change": change, "±": half_width}
    return {"r0": r0, "rate": rate, **found, "runs": runs}


def turning_rates(table):
    """By R₀, where help turns to harm: between the last rate that helps and one that harms."""
    found = {}
    for r0, row in table[abs(table["change"]) > table["±"]].groupby("r0"):
        helps = row[row["change"] < 0].tail(1)
        harms = row[(row["change"] > 0) & (row["rate"] > helps["rate"].max())].head(1)
        if len(harms):
            pair = pd.concat([helps, harms])
            found[r0] = np.exp(np.interp(0, pair["change"], np.log(pair["rate"])))
    return pd.Series(found, dtype=float)


def planes(study, networks):
    """Figs. 3 and 4: the plane of R₀ and the rate, with both behaviours; then each at R₀ = 3."""
    tables = {}
    for (network, (G, travel)), (name, disease) in itertools.product(
        networks.items(), study.diseases().items()
    ):
        panel = f"{network}, {name}"
        model = study, panel, G, disease, travel
        cells = itertools.product(study.r0s, study.rates)
        tables[panel] = pd.DataFrame(effect(*model, "both", *cell) for cell in cells)
        print(panel, tables[panel].to_string(float_format="{:.3g}".format), sep="\n")
        print("Harms from:", {r0: f"{at:.1e}" for r0, at in turning_rates(tables[panel]).items()})
        if name == "SIR":
            alone = {
                behaviour: pd.DataFrame(effect(*model, behaviour, 3, r) for r in study.rates[1:-1])
                for behaviour in list(BEHAVIOURS)[1:]
            }
            print(pd.concat(alone).to_string(float_format="{:.3g}".format), "\n")
    return tables


def trees(study, G, airline, rates):
    """Fig. 5: from New York. A hub infects five or more of the US airports."""
    american = [node for node, country in G.nodes(data="iso3") if country == "USA"]
    (new_york,) = {"JFK", "EWR", "LGA"} & set(G)
    disease, examples = study.diseases()["SIR"], {}
    for rate, name in itertools.product(rates, ("none", "both")):
        travel = dataclasses.replace(airline, rate=rate, **BEHAVIOURS.get(name, {}))
        initial = {new_york: G.nodes[new_york]["population"] // 100}
        runs = [
            mn.simulate(G, disease, travel, initial=initial, rng=n) for n in range(study.runs[0])
        ]
        children = [
            pd.Series(dict(run.invasion_tree().subgraph(american).out_degree)) for run in runs
        ]
        shape = pd.DataFrame(
            {
                "nodes": len(each),
                "% from New York": 100 * each[new_york] / len(each),
                "other hubs": (each.drop(new_york) >= 5).sum(),
            }
            for each in children
        )
        told = (f"{key} {each.mean():.1f} ± {each.sem():.1f}" for key, each in shape.items())
        print(f"Trees at {rate}, behaviour {name}:", ", ".join(told))
        examples[name] = runs[0].invasion_tree().subgraph(american)
    return examples


def retracing(study, networks, quick):
    """The decisive points again, for travellers who go home by the route that they came."""
    points = {}
    for network, (name, disease), retrace in itertools.product(
        networks, study.diseases().items(), (False, True)
    ):
        G, travel = networks[network]
        panel = f"{network}, {name}" + ", retraced" * retrace
        model = study, panel, G, disease, dataclasses.replace(travel, retrace=retrace)
        points[panel] = pd.DataFrame(effect(*model, "both", *cell) for cell in DECISIVE[network])
    print(pd.concat(points).droplevel(1).to_string(float_format="{:.3g}".format), "\n")

    model = scale_free(50, 5e4) if quick else scale_free(500, 5e5), mn.SIR(3, 0.25)
    for retrace in (False, True):
        plain, wary = (
            mn.invasion_threshold(
                *model,
                dataclasses.replace(SYNTHETIC, retrace=retrace, **behaviour),
                method="simulation",
                runs=40 if quick else 400,
            )
            for behaviour in ({}, BEHAVIOURS["both"])
        )
        shift = wary.critical_rate / plain.critical_rate
        error = 1.96 * shift * np.hypot(plain.relative_error, wary.relative_error)
        print(
            f"Critical rates with retrace={retrace}: {plain.critical_rate:.3g} without behaviour "
            f"and {wary.critical_rate:.3g} with it, a factor of {shift:.2f} ± {error:.2f}"
        )
    airline = dataclasses.replace(AIRLINE, retrace=True)
    trees(study, networks["Airports"][0], airline, study.rates[-2:-1])


def draw_planes(tables, figure):
    """A row a panel. The line parts help from harm; a dot marks a change within its error."""
    rows = figure.subplots(len(tables), 3, sharex=True, sharey=True)
    for (without, wary, ax), (panel, table) in zip(rows, tables.items(), strict=True):
        for side, name in ((without, "without"), (wary, "with")):
            mn.plot.phase_diagram(table.assign(diseased_fraction=table[name]), ax=side)
            side.set_title(f"{panel}: {name} behaviour")
            side.collections[0].colorbar.set_label("D/V")
        change = table.pivot(index="r0", columns="rate", values="change")
        most = max(abs(each["change"]).max() for each in tables.values())
        edges = np.asarray(wary.collections[0].get_coordinates()).T
        cells = ax.pcolormesh(*edges, change.T, cmap="PuOr_r", vmin=-most, vmax=most)
        figure.colorbar(cells, ax=ax, label="Change in D/V")
        line = turning_rates(table)
        ax.plot(line, line.index, "D-", color="black")
        unsure = table[abs(table["change"]) <= table["±"]]
        ax.plot(unsure["rate"], unsure["r0"], ".", color="grey")
        ax.set(title="Purple helps, orange harms", xlabel=wary.get_xlabel())


def draw(curve, tables, examples, folder):
    import matplotlib.pyplot as plt

    folder.mkdir(parents=True, exist_ok=True)
    mn.plot.invasion_curve(**curve).figure.savefig(folder / "meloni_threshold.png", dpi=120)
    figure = plt.figure(figsize=(13, 11), layout="constrained")
    draw_planes(tables, figure)
    figure.savefig(folder / "meloni_behaviour.png", dpi=80)
    figure, axes = plt.subplots(2, figsize=(8, 8), layout="constrained")
    for ax, (name, tree) in zip(axes, examples.items(), strict=True):
        places = {node: (at["longitude"], at["latitude"]) for node, at in tree.nodes.items()}
        sizes = [4 + 4 * children for _, children in tree.out_degree]
        nx.draw_networkx(
            tree, places, ax=ax, node_size=sizes, width=0.3, arrows=False, with_labels=False
        )
        ax.set(title=f"Behaviour: {name}", xlim=(-126, -66), ylim=(24, 50))
    figure.savefig(folder / "meloni_trees.png", dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small networks and few runs")
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--out", type=Path, help="a folder for the figures")
    only.add_argument("--retrace", action="store_true", help="only compare the two ways home")
    parser.add_argument("--checkpoints", type=Path, help="a folder that keeps the runs")
    arguments = parser.parse_args()
    quick, study = arguments.quick, Study(arguments.checkpoints)
    if quick:
        study = Study(study.checkpoints, 0.25, (1.5, 3), (1e-4, 3e-4, 1e-2, 2e-2), runs=(3,))
    if study.checkpoints:
        study.checkpoints.mkdir(parents=True, exist_ok=True)
    size = 200 if quick else 3000
    networks = {
        "Synthetic": (scale_free(size, 1000 * size), SYNTHETIC),
        "Airports": (airports(quick), AIRLINE),
    }
    if arguments.retrace:
        retracing(study, networks, quick)
        return
    tables, curve = planes(study, networks), threshold(quick)
    examples = trees(study, networks["Airports"][0], AIRLINE, study.rates[-3:-1])
    if arguments.out:
        draw(curve, tables, examples, arguments.out)


if __name__ == "__main__":
    main()
