"""Skufca and ben-Avraham: measles in a city and a village, by vacation index and length of trip."""

import argparse
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mobnet as mn

# Time is in years.
MEASLES = mn.SIR(
    transmission_rate=40,
    recovery_rate=48,
    birth_rate=0.05,
    census_births=True,
    density_dependent=True,
)
POPULATIONS = {"city": 10, "village": 1}
MOVES_EACH_WAY = 0.5  # Trips and relocations together. The paper gives no value.


def endemic(vacation_index, days=5, moves_a_trip=1):
    G = nx.Graph([tuple(POPULATIONS)])
    nx.set_node_attributes(G, POPULATIONS, "population")
    moves = 1 + moves_a_trip * vacation_index  # For each relocation.
    between_relocations = moves * sum(POPULATIONS.values()) / (2 * MOVES_EACH_WAY)
    travel = mn.TripsAndRelocations(
        time_between_trips=between_relocations / vacation_index,
        stay=days / 365,
        time_between_relocations=between_relocations,
        relocate_at_once=True,
    )
    residents = mn.steady_state(G, MEASLES, travel)
    susceptible = residents["S"] / residents.sum(axis=1)
    return {
        "infected in the village": mn.steady_state(G, MEASLES, travel, by="place")["I"]["village"],
        "villagers susceptible": susceptible["village"],
        "citizens susceptible": susceptible["city"],
    }


def draw(by_index, by_days, folder):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    infected = {
        "y": "infected in the village",
        "ylabel": "infected in the village",
        "legend": False,
    }
    by_index.plot(ax=axes[0], logx=True, **infected)
    by_index.filter(like="susceptible").plot(ax=axes[1], logx=True, ylabel="share of residents")
    by_days.plot(ax=axes[2], **infected)
    axes[2].axvline(365 / MEASLES.recovery_rate, color="grey", linestyle="--")
    axes[2].set_title("V = 10; dashed: the infectious period")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "skufca.png", dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer points")
    parser.add_argument("--out", type=Path, help="a folder for the figures")
    arguments = parser.parse_args()
    stride = 4 if arguments.quick else 1
    indices = np.logspace(-2, 2, 17)[::stride]
    by_index = pd.DataFrame(map(endemic, indices), pd.Index(indices, name="vacation index V"))
    stays = pd.Index(range(1, 102, 2 * stride), name="days on a trip")
    by_days = pd.DataFrame([endemic(10, days) for days in stays], stays)
    print(by_index.to_string(float_format="{:.3g}".format))
    both_ways = pd.DataFrame([endemic(each, moves_a_trip=2) for each in indices], by_index.index)
    print("\nIf a trip counts as two moves, out and back:")
    print(both_ways.to_string(float_format="{:.3g}".format))
    infected = by_days["infected in the village"]
    print(
        f"\nWith V = 10, infection in the village peaks at {infected.max():.3g}, for trips of "
        f"{infected.idxmax()} days. The paper: near the infectious period, "
        f"{365 / MEASLES.recovery_rate:.1f} days."
    )
    if arguments.out:
        draw(by_index, by_days, arguments.out)


if __name__ == "__main__":
    main()
