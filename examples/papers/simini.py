"""Simini, Maritan and Néda (2013): the collapse of US commuting, λ, and gravity's exponent."""

import argparse
import os
from pathlib import Path

import numpy as np
import scipy

import mobnet as mn

PAPERS_ACCEPTANCE = 1 - 0.999988
NORTHEAST = {"CT", "MA", "ME", "NH", "NJ", "NY", "PA", "RI", "VT"}
RANGES_KM = [(30, 100), (100, 300), (300, 1000), None]  # None lets mobnet choose.


def disc_exponents():
    """Eq. 12: those who leave a disc grow as R² while it is small, and then as R."""
    for law in (mn.Radiation(), mn.InterveningOpportunities(rate=1)):
        small, large = (
            np.log2(mn.disc_outflow(2 * R, law, density=1) / mn.disc_outflow(R, law, density=1))
            for R in (1e-3, 1e3)
        )
        print(f"{type(law).__name__}: a disc's outflow grows as R^{small:.3f}, then R^{large:.3f}")


def collapse(commuters, law):
    """Fig. 2, with the factors by which the deciles differ from each other and from the theory."""
    table = mn.opportunity_distribution(commuters, law)
    table = table[table["trips"] > 0]
    # The paper sets aside a near m, the limit of resolution, and a beyond 10⁷, the country's edge.
    clear = table[(table["a_low"] > 3 * table["m"]) & (table["a_high"] < 1e7)]
    raw, scaled = (
        np.exp(np.log(clear[name]).groupby(clear["a"]).std().mean())
        for name in ("density", "collapsed")
    )
    ratios = np.log(clear["collapsed"] / clear["theory"])
    print(
        f"{type(law).__name__}: deciles differ by a factor of {raw:.2f}, and once rescaled "
        f"{scaled:.2f}; they miss the theory by a factor of {np.exp(ratios.abs().mean()):.2f}"
    )
    return table


def fitted_exponent(flows, people, km, within):
    """Gravity's c by Poisson likelihood on the pairs `within`, with b = 1 and outflows given."""
    origin, destination = np.nonzero(within)
    trips, logs = flows[within], np.log(km[within])

    def misfit(c):
        pulls = np.bincount(origin, people[destination] * np.exp(-c * logs))
        return trips @ (c * logs + np.log(pulls[origin]))

    return scipy.optimize.minimize_scalar(misfit).x


def gravity_exponents(commuters, fits, ranges):
    """The Discussion: gravity's exponent should be twice the fractal dimension of opportunities."""
    people = np.array([count for _, count in commuters.nodes(data="population")], dtype=float)
    with np.errstate(divide="ignore"):
        km = 1 / mn.flow_matrix(commuters, mn.Gravity(a=0, b=0, c=1))
    tables = [fits[0].observed, *(fit.predicted for fit in fits)]
    print("from km  to km  dimension  predicted c  c fitted to: commuters  radiation  selection")
    for span in ranges:
        found = mn.fractal_dimension(commuters, distance_range=span)
        within = (km >= found["shortest"]) & (km <= found["longest"])
        fitted = [fitted_exponent(table.to_numpy(), people, km, within) for table in tables]
        print(
            "{shortest:7.0f}{longest:7.0f}{dimension:11.2f}{gravity_exponent:13.2f}".format(**found)
            + "{:24.2f}{:11.2f}{:11.2f}".format(*fitted)
        )
    gravity = mn.fit_flows(commuters, mn.Gravity(), constraint="production").law
    print(f"Gravity fitted to all pairs: b = {gravity.b:.2f}, c = {gravity.c:.2f}")


def draw(tables, folder):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(13, 4), sharex=True, layout="constrained")
    panels = [("Observed", tables["Radiation"], "density")]
    panels += [(name, table, "collapsed") for name, table in tables.items()]
    for ax, (title, table, column) in zip(axes, panels, strict=True):
        for group, rows in table.groupby("group"):
            colour, label = plt.cm.viridis(group / 9), f"{rows['m'].iloc[0]:,.0f}"
            ax.loglog(rows["a"], rows[column], ".-", color=colour, label=label)
        if column == "collapsed":
            ax.loglog(table.groupby("a")["theory"].first(), "k--")
        ylabel = "P(a | m)" if column == "density" else "P(a | m) P>(m), and the theory"
        ax.set(title=title, xlabel="a (people nearer than the destination)", ylabel=ylabel)
    axes[0].legend(title="mean m", fontsize="x-small")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "simini_collapse.png", dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fit λ to the north-east only")
    parser.add_argument("--out", type=Path, help="a folder for the figures")
    arguments = parser.parse_args()
    disc_exponents()
    if not os.environ.get("MOBNET_TEST_DATA"):
        print("Skipped US commuting: MOBNET_TEST_DATA does not name the folder of public data.")
        return
    folder = Path(os.environ["MOBNET_TEST_DATA"], "us-counties-2000")
    commuters = mn.read_graph(folder / "flows.csv", nodes=folder / "counties.csv", id="fips")
    if arguments.quick:
        states = commuters.nodes(data="state")
        commuters = commuters.subgraph(node for node, state in states if state in NORTHEAST)
    print(f"{len(commuters):,} counties, {commuters.size('weight'):,.0f} commuters")

    plain = mn.fit_flows(commuters, mn.Radiation(), constraint="production")
    fit = mn.fit_flows(commuters, mn.RadiationWithSelection(), constraint="production")
    print(
        f"1−λ = {fit.law.acceptance:.3g} ± {fit.standard_errors['acceptance']:.1g} "
        f"(the paper: {PAPERS_ACCEPTANCE:.2g})"
    )
    print(f"CPC: radiation {plain.scores['cpc']:.3f}, with selection {fit.scores['cpc']:.3f}")
    laws = {"Radiation": plain.law, "Radiation with selection": fit.law}
    tables = {name: collapse(commuters, law) for name, law in laws.items()}
    gravity_exponents(commuters, [plain, fit], RANGES_KM[:1] if arguments.quick else RANGES_KM)
    if arguments.out:
        draw(tables, arguments.out)


if __name__ == "__main__":
    main()
