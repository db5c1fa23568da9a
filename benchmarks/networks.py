"""The networks that several benchmarks use."""

import os
import sys
from pathlib import Path

import networkx as nx

import mobnet as mn


def scale_free(size: int) -> nx.Graph:
    """The synthetic network of Meloni et al., with 1,000 people a node on average."""
    return mn.with_populations(mn.configuration_model(size, rng=1), by="degree")


def openflights() -> nx.Graph | None:
    """OpenFlights with populations by strength, if MOBNET_TEST_DATA names its parent folder."""
    if not (data := os.environ.get("MOBNET_TEST_DATA")):
        print("MOBNET_TEST_DATA is not set; leaving out OpenFlights.", file=sys.stderr)
        return None
    flights = mn.read_graph(Path(data, "openflights"))
    flights.remove_edges_from(list(nx.selfloop_edges(flights)))
    return mn.with_populations(flights)
