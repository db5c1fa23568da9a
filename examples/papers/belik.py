"""Belik, Geisel and Brockmann: front speed, peak time on a random network, and Germany."""

import argparse
import os
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mobnet as mn

# The paper gives these rates for Germany only. The random network borrows them.
DISEASE = mn.SIR(transmission_rate=1, recovery_rate=0.1)
SNAPSHOTS = (27, 35, 49)


def front_speeds(quick):
    """Fig. 2: SI at rate 1 on a chain of 10,000 people a site, where only the infected travel."""
    sites, si = 80 if quick else 300, mn.SI(1)
    G = mn.with_populations(mn.chain(sites), "uniform", mean=10_000)
    rows = {}
    for rate in (0.1, 1, 10, 100) if quick else (0.1, 0.3, 1, 3, 10, 30, 100):
        commuting = mn.Commuting(2 * rate, rate, only_infected_travel=True)
        speed = mn.front_speed(si, commuting)
        run = mn.simulate(
            G, si, commuting, initial={0: 100}, rng=1, duration=sites / speed, record_nodes=True
        )
        rows[rate] = {
            "simulated": mn.measure_front_speed(run),
            "chain": speed,
            "Eq. 5": mn.front_speed(si, commuting, method="continuum"),
            "diffusion, chain": mn.front_speed(si, mn.Diffusion(rate)),
            "diffusion, Eq. 6": mn.front_speed(si, mn.Diffusion(rate), method="continuum"),
        }
    return pd.DataFrame(rows).T.rename_axis("ω")


def peak_times(quick):
    """Fig. 3: people visit neighbours in proportion to their size, with the same flows in both."""
    rng = np.random.default_rng(1)
    links = mn.erdos_renyi(400, mean_degree=2, rng=rng)
    G = nx.DiGraph(links.subgraph(max(nx.connected_components(links), key=len)))
    sizes = dict(zip(sorted(G), rng.integers(1, 1001, len(G)).tolist(), strict=True))
    nx.set_node_attributes(G, sizes, "population")
    nx.set_edge_attributes(G, {(home, to): sizes[to] for home, to in G.edges}, "weight")
    initial, times = {max(sizes, key=sizes.get): 1}, range(401)
    rows = {}
    for ratio in (1, 0.01) if quick else (1, 0.1, 0.01, 0.001):
        for return_rate in (0.1, 3) if quick else (0.01, 0.1, 1, 10, 100):
            commuting = mn.Commuting(ratio * return_rate, return_rate)
            rows[ratio, return_rate] = {
                name: mn.mean_peak_time(mn.solve(G, DISEASE, travel, initial=initial, times=times))
                for name, travel in both_ways(commuting).items()
            }
    return pd.DataFrame(rows).T.rename_axis(["ε", "ω⁻"])


def germany(folder, top_k):
    """Fig. 4. The paper states neither its gravity law nor its first cases; these are ours."""
    places = mn.read_places(Path(folder, "germany", "counties.csv"))
    with warnings.catch_warnings(action="ignore", category=mn.MobnetWarning):
        G = mn.flow_graph(places, mn.Gravity(c=3), min_distance=5, top_k=top_k)
    curves = {
        name: mn.solve(G, DISEASE, travel, initial={"11000": 10}, times=range(121))
        for name, travel in both_ways(mn.Commuting(0.1, 10)).items()
    }
    for name, each in curves.items():
        infectious = each.history["I"] / places["population"].sum()
        print(
            f"Germany, {top_k or 'all'} destinations, {name}: {infectious.max():.1%} infectious "
            f"at the peak, at time {infectious.idxmax():g}; "
            f"mean peak time {mn.mean_peak_time(each):.1f}"
        )
    return places, curves


def both_ways(commuting):
    return {"commuting": commuting, "diffusion": commuting.as_diffusion()}


def draw_theory(speeds, peaks, folder):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    speeds.plot(ax=left, loglog=True, style=["ko", "C0-", "C0--", "C1-", "C1--"])
    left.set(xlabel="travel rate ω", ylabel="front speed (sites per unit of time)")
    for colour, (ratio, rows) in enumerate(peaks.groupby("ε")):
        rows = rows.droplevel("ε")
        right.semilogx(rows["commuting"], f"C{colour}o-", label=f"ε = {ratio:g}")
        right.semilogx(rows["diffusion"], f"C{colour}--")
    right.set(xlabel="return rate ω⁻", ylabel="mean peak time")
    right.legend(title="commuting; dashed: diffusion")
    figure.savefig(folder / "belik_speed_and_peak.png", dpi=120)


def draw_germany(places, curves, folder):
    import matplotlib.pyplot as plt

    layout = [["curves", *(f"{name}, time {time}" for time in SNAPSHOTS)] for name in curves]
    figure, axes = plt.subplot_mosaic(
        layout, figsize=(12, 6), width_ratios=[2, 1, 1, 1], layout="constrained"
    )
    for name, each in curves.items():
        axes["curves"].plot(each.history["I"] / 1e6, label=name)
        shares = each.compartment("I") / places["population"]
        for time in SNAPSHOTS:
            ax = axes[title := f"{name}, time {time}"]
            where = places["longitude"], places["latitude"]
            dots = ax.scatter(*where, c=shares.loc[time, places.index], s=14, vmin=0, vmax=0.7)
            ax.set(title=title, aspect=1.6, xticks=[], yticks=[])
    axes["curves"].set(xlabel="time", ylabel="infectious (millions)")
    axes["curves"].legend()
    figure.colorbar(dots, ax=list(axes.values()), label="share infectious")
    figure.savefig(folder / "belik_germany.png", dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer rates, sites and links")
    parser.add_argument("--out", type=Path, help="a folder for the figures")
    arguments = parser.parse_args()
    speeds, peaks = front_speeds(arguments.quick), peak_times(arguments.quick)
    print(f"Front speed\n{speeds.round(3).to_string()}\n")
    print(f"Mean peak time\n{peaks.round(1).to_string()}\n")
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        draw_theory(speeds, peaks, arguments.out)
    if not os.environ.get("MOBNET_TEST_DATA"):
        print("Skipped Germany: MOBNET_TEST_DATA does not name the folder of public data.")
        return
    places, curves = germany(os.environ["MOBNET_TEST_DATA"], top_k=10)
    if not arguments.quick:  # Rare long trips narrow the gap a great deal.
        germany(os.environ["MOBNET_TEST_DATA"], top_k=None)
    if arguments.out:
        draw_germany(places, curves, arguments.out)


if __name__ == "__main__":
    main()
