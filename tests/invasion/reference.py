"""The seeding matrix of routed travel, by listing every round trip with its probability."""

import itertools

import networkx as nx
import numpy as np

from tests.common import dying_out, final_size


def _paths(graph, here, target, by_traffic):
    if here == target:
        return [([], 1.0)]
    distance = nx.shortest_path_length(graph, target)
    closer = {
        other: graph[here][other]["weight"] if by_traffic else 1
        for other in graph[here]
        if distance[other] < distance[here]
    }
    return [
        ([other, *rest], chance * weight / sum(closer.values()))
        for other, weight in closer.items()
        for rest, chance in _paths(graph, other, target, by_traffic)
    ]


def round_trips(graph, travel):
    """Yield the home, the destination, the node at each step, and the trips a step."""
    if travel.rate is not None:
        leaving = {node: travel.rate * people for node, people in graph.nodes(data="population")}
        yield from _trips(graph, travel, leaving)
        return
    trips = list(_trips(graph, travel, dict(graph.degree(weight="weight"))))
    hops = sum(each[-1] * len(list(itertools.groupby(each[2]))) for each in trips)
    for *trip, count in trips:
        yield *trip, count * 2 * graph.size("weight") / hops


def _trips(graph, travel, leaving):
    appeal = {
        "population": dict(graph.nodes(data="population")),
        "strength": dict(graph.degree(weight="weight")),
        "uniform": dict.fromkeys(graph, 1),
    }[travel.destinations]
    for home in graph:
        others = nx.node_connected_component(graph, home) - {home}
        for goal in others:
            trips = leaving[home] * appeal[goal]
            trips /= sum(appeal[other] for other in others)
            ways = (
                _paths(graph, *ends, travel.routing == "traffic")
                for ends in [(home, goal), (goal, home)]
            )
            for (out, p), (back, q) in itertools.product(*ways):
                back = [*out[-2::-1], home] if travel.retrace else back
                stays = range(2 * len(out) + 1) if travel.stay == "trip_length" else [travel.stay]
                for stay in stays:
                    yield home, goal, out + [goal] * stay + back, trips * p * q / len(stays)


def expected_outbreaks(graph, disease, travel):
    """m, for a graph on 0..n-1. In a row of steps at one node, a person founds at most one."""
    r0, mu, sigma = disease.r0, disease.recovery_rate, getattr(disease, "incubation_rate", 0)
    z, q = final_size(r0), dying_out(r0, mu)
    step = np.array([[1 - sigma, sigma], [0, 1 - mu]])  # Between exposed and infectious.
    m = np.zeros((len(graph), len(graph)))

    def carry(source, state, nodes, goal):
        for node, visit in itertools.groupby(nodes):
            v = 1 - np.exp(-r0 * mu * (1 - q) * (1 if node == goal else travel.layover))
            yet_to_found = state
            for _ in visit:
                m[source, node] += yet_to_found[1] * v
                yet_to_found, state = (yet_to_found * [1, 1 - v]) @ step, state @ step
        return state.sum()

    for home, goal, nodes, trips in round_trips(graph, travel):
        leaving = np.array([1 / sigma if sigma else 0, travel.infected_mobility / mu])
        carry(home, trips * z * leaving, nodes[:-1], goal)
        for at, node in enumerate(nodes[:-1]):
            caught = trips * z * r0 * np.array([1, 0] if sigma else [0, 1])
            caught *= 1 if node == goal else travel.layover
            still_infected = carry(node, caught, nodes[at + 1 : -1], goal)
            m[node, home] += still_infected * (1 - q)
    np.fill_diagonal(m, 0)
    empty = [node for node, people in graph.nodes(data="population") if not people]
    m[empty] = m[:, empty] = 0
    return m


def leading(matrix):
    """The leading eigenvalue, and the right eigenvector."""
    values, vectors = np.linalg.eig(matrix)
    return values.real.max(), np.abs(vectors[:, values.real.argmax()])


def non_backtracking(m):
    """R*, and each node's spreading, exposure and contribution, from the matrix over all links."""
    tails, heads = np.nonzero(m)
    chances = -np.expm1(-m[tails, heads])
    follows = (heads[:, None] == tails) & (tails[:, None] != heads)
    ratio, right = leading(chances[:, None] * follows)
    _, arriving = leading(chances[:, None] * follows.T)
    parts = [
        np.bincount(ends, values, len(m))
        for ends, values in [(tails, right), (heads, arriving), (tails, right * arriving / chances)]
    ]
    return ratio, *(part / part.sum() for part in parts)


def branching_ratio(m):
    return non_backtracking(m)[0]


def expected_reach(chances):
    """By source, the nodes reached, itself included, over every way that the links can fall."""
    links, total = np.argwhere(chances), np.zeros(len(chances))
    for is_open in itertools.product([False, True], repeat=len(links)):
        graph = nx.empty_graph(len(chances), nx.DiGraph)
        graph.add_edges_from(links[list(is_open)].tolist())
        chance = np.prod(np.where(is_open, chances[*links.T], 1 - chances[*links.T]))
        total += [chance * (1 + len(nx.descendants(graph, node))) for node in range(len(total))]
    return total


def diffusion_outbreaks(graph, disease, rate):
    """m for SIR under diffusion, on a graph whose nodes are in order."""
    weights, people = nx.to_numpy_array(graph), [n for _, n in graph.nodes(data="population")]
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    seeds = final_size(disease.r0) / disease.recovery_rate * (1 - 1 / disease.r0)
    return rate * seeds * np.array(people)[:, None] * shares
