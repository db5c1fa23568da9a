"""Small networks and comparisons that many tests use."""

import networkx as nx
import numpy as np

import mobnet as mn

FLU = mn.SIR(r0=2, recovery_rate=0.25)


def peopled(graph, population):
    """The graph, with one population for all nodes or a list of them."""
    sizes = np.broadcast_to(population, len(graph)).tolist()
    nx.set_node_attributes(graph, dict(zip(graph, sizes, strict=True)), "population")
    return graph


def scale_free(size, mean=1000, rng=1):
    return mn.with_populations(mn.configuration_model(size, rng=rng), by="degree", mean=mean)


def town_map(scale=1):
    """Tied paths, a longer way round, an empty node, a second component and an isolated node."""
    graph = nx.empty_graph(11)
    graph.add_weighted_edges_from(
        [
            *[(0, 1, 9), (0, 2, 1), (1, 3, 1), (2, 3, 4), (3, 4, 2), (0, 5, 1)],
            *[(5, 6, 3), (6, 3, 1), (1, 2, 1), (4, 7, 1), (8, 9, 1)],
        ]
    )
    return peopled(graph, scale * np.array([60, 30, 20, 40, 50, 10, 0, 25, 5, 8, 4]))


def standard_scores(ours, theirs):
    """How many standard errors apart the column means of two samples are."""
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / len(theirs))
    return np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) / np.maximum(error, 1e-12)
