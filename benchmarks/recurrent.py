"""Commuting beside epymorph and MEmilio, and on the US counties.

All sides get the same 500 places, commuters and rates. mobnet is timed from the graph to its
labelled result, the peers for their simulation alone. The models differ:

- epymorph's Pei movement sends 90% of the commuters out for a third of each day, at fixed hours,
  with some dispersers besides. Its two steps a day are tau-leaps.
- MEmilio's metapopulation model splits contacts evenly between home and work, and moves no one,
  so it is nearest to `DirectCoupling`. Its graph model moves commuters every half day between
  SECIR models, set here to act as SEIR, so it is nearest to `Commuting`.
- mobnet's commuters leave and return at any time, with the same mean time away as the peer's.
"""

import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mobnet as mn
from benchmarks.timing import best_time, last_json_line, peak_memory_gb, print_table, run_in_peer

PLACES, DESTINATIONS, DAYS, CASES = 500, 10, 200, 100
BETA, MU, SIGMA = 0.5, 0.25, 0.5
PEERS = Path(__file__).with_name("peers")
SIR = mn.SIR(transmission_rate=BETA, recovery_rate=MU)
SEIR = mn.SEIR(transmission_rate=BETA, recovery_rate=MU, incubation_rate=SIGMA)


def commuting_network() -> nx.DiGraph:
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, 500, (2, PLACES))
    places = pd.DataFrame({"population": rng.lognormal(11, 1, PLACES).astype(int), "x": x, "y": y})
    with warnings.catch_warnings(action="ignore", category=mn.MobnetWarning):
        return mn.flow_graph(
            places, mn.Radiation(), constraint="production", outflow=0.1, top_k=DESTINATIONS
        )


def beside_peers(graph: nx.DiGraph, saved: Path) -> Iterator[list[str]]:
    def stochastic() -> mn.Run:
        travel = mn.Commuting(None, 3)
        return mn.simulate(
            graph, SIR, travel, initial={0: CASES}, rng=1, duration=DAYS, time_step=0.5
        )

    def solver(travel: mn.Commuting | mn.DirectCoupling):
        return lambda: mn.solve(graph, SEIR, travel, initial={0: CASES}, times=range(DAYS + 1))

    memilio = ("memilio-simulation", PEERS / "memilio_commuting.py", saved)
    cases = [
        (
            "Stochastic SIR, Commuting",
            stochastic,
            "epymorph, Pei",
            ("epymorph", PEERS / "epymorph_commuting.py", saved),
        ),
        (
            "SEIR equations, Commuting",
            solver(mn.Commuting(None, 2)),
            "MEmilio, graph",
            (*memilio, "graph"),
        ),
        (
            "SEIR equations, DirectCoupling",
            solver(mn.DirectCoupling(None, 2)),
            "MEmilio, metapopulation",
            (*memilio, "metapopulation"),
        ),
    ]
    people = sum(population for _, population in graph.nodes(data="population"))
    for name, work, peer_name, call in cases:
        infected, seconds = work().history["R"].iloc[-1] / people, best_time(work)
        row = [name, f"{seconds:.3f}", peer_name]
        if peer := run_in_peer(*call):
            shares = f"{infected:.1%} and {peer['recovered'] / people:.1%}"
            yield [*row, f"{peer['seconds']:.2f}", f"{peer['seconds'] / seconds:.1f}×", shares]
        else:
            yield [*row, "not run", "", f"{infected:.1%}"]


def us_counties(engine: str) -> dict[str, float]:
    folder = Path(os.environ["MOBNET_TEST_DATA"], "us-counties-2000")
    graph = mn.read_graph(folder / "flows.csv", nodes=folder / "counties.csv", id="fips")
    model, initial = (graph, mn.SIR(1.5, MU), mn.Commuting(None, 3)), {"36061": CASES}
    if engine == "simulate":
        mn.simulate(*model, initial=initial, duration=1)  # Compiles the kernels.
    start = time.perf_counter()
    if engine == "simulate":
        mn.simulate(*model, initial=initial, rng=1, duration=DAYS)
    else:
        mn.solve(*model, initial=initial, times=range(DAYS + 1))
    return {"seconds": time.perf_counter() - start, "memory": peak_memory_gb()}


def main() -> None:
    graph = commuting_network()
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "places.npz")
        np.savez(
            saved,
            population=[population for _, population in graph.nodes(data="population")],
            commuters=nx.to_numpy_array(graph).round().astype(np.int64),
            **{"beta": BETA, "mu": MU, "sigma": SIGMA, "days": DAYS, "cases": CASES},
        )
        header = ["500 places, 200 days", "mobnet, s", "Peer", "Peer, s", "Ratio", "Infected"]
        print_table(header, beside_peers(graph, saved))
    if "MOBNET_TEST_DATA" in os.environ:
        rows = []
        for engine in ("simulate", "solve"):  # Each in a process of its own, for its memory.
            found = last_json_line([sys.executable, "-m", "benchmarks.recurrent", engine])
            rows.append([engine, f"{found['seconds']:.1f}", f"{found['memory']:.2f}"])
        print_table(["US counties, Commuting, 200 days", "Seconds", "Peak memory, GB"], rows)


if __name__ == "__main__":
    print(json.dumps(us_counties(sys.argv[1]))) if sys.argv[1:] else main()
