"""Meloni et al.: the invasion threshold, the effect of behaviour, and invasion trees."""

import argparse
import dataclasses
from pathlib import Path

import pandas as pd

import mobnet as mn

SYNTHETIC = mn.RoutedTravel(rate=1e-4, infected_mobility=0.5)
AIRLINE = dataclasses.replace(
    SYNTHETIC, destinations="strength", routing="traffic", stay="trip_length"
)
BEHAVIOURS = {
    "none": {},
    "cancel": {"cancel_trips": True},
    "h = 0.1": {"h": 0.1},
    "h = 0.01": {"h": 0.01},
}


def scale_free(size, people):
    return mn.with_populations(mn.configuration_model(size, rng=1), "degree", mean=people / size)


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


def behaviour(G, disease, travel, quick):
    """Figs. 3 and 4: D/V from five hubs, at multiples of the critical rate."""
    critical = mn.invasion_threshold(G, disease, travel).critical_rate
    multiples = [3] if quick else [1, 3, 10, 30]
    options = {
        "over": {"rate": [multiple * critical for multiple in multiples]},
        "initial": dict.fromkeys(sorted(G, key=G.degree)[-5:], 10),
        "runs": 2 if quick else 10,
    }
    columns = {}
    for name, change in BEHAVIOURS.items():
        table = mn.sweep(G, disease, dataclasses.replace(travel, **change), rng=1, **options)
        columns[name] = table["diseased_fraction"].to_numpy()
    return pd.DataFrame(columns, pd.Index(multiples, name="rate / critical"))


def trees(G, disease, quick):
    """Fig. 5: from New York, at ten times the critical rate."""
    rate = 10 * mn.invasion_threshold(G, disease, AIRLINE).critical_rate
    examples = {}
    for name in ("none", "h = 0.01"):
        travel = dataclasses.replace(AIRLINE, rate=rate, **BEHAVIOURS[name])
        runs = [
            mn.simulate(G, disease, travel, initial={"JFK": 30}, rng=n)
            for n in range(1 if quick else 10)
        ]
        children = [pd.Series(dict(run.invasion_tree().out_degree)) for run in runs]
        shape = pd.DataFrame(
            {
                "nodes": len(each),
                "infected from JFK": each["JFK"],
                "with 5 or more children": (each >= 5).sum(),
            }
            for each in children
        )
        print(f"Trees, behaviour {name}: {shape.mean().round(1).to_dict()}")
        examples[name] = runs[0]
    return examples


def draw(curve, tables, examples, folder):
    import matplotlib.pyplot as plt

    folder.mkdir(parents=True, exist_ok=True)
    mn.plot.invasion_curve(**curve).figure.savefig(folder / "meloni_threshold.png", dpi=120)
    figure, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
    for ax, (title, table) in zip(axes.flat, tables.items(), strict=True):
        table.plot(ax=ax, logx=True, style=["o-", "x:", "s--", "^-."], title=title, ylabel="D/V")
    figure.savefig(folder / "meloni_behaviour.png", dpi=120)
    figure, axes = plt.subplots(2, figsize=(8, 8), layout="constrained")
    for ax, (name, run) in zip(axes, examples.items(), strict=True):
        mn.plot.invasion_tree(run, ax=ax).set_title(f"Behaviour: {name}")
    figure.savefig(folder / "meloni_trees.png", dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small networks and few runs")
    parser.add_argument("--out", type=Path, help="a folder for the figures")
    arguments = parser.parse_args()
    quick, airports = arguments.quick, mn.datasets.us_airports()
    curve, size = threshold(quick), 200 if quick else 1000
    networks = {
        "Synthetic": (scale_free(size, 1000 * size), SYNTHETIC),
        "Airports": (airports, AIRLINE),
    }
    diseases = [mn.SIR(1.5, 0.2), mn.SEIR(1.5, 0.2, incubation_rate=0.5)]
    tables = {
        f"{name}, {type(disease).__name__}": behaviour(G, disease, travel, quick)
        for name, (G, travel) in networks.items()
        for disease in diseases
    }
    print(pd.concat(tables).round(3).to_string(), "\n")
    examples = trees(airports, diseases[0], quick)
    if arguments.out:
        draw(curve, tables, examples, arguments.out)


if __name__ == "__main__":
    main()
