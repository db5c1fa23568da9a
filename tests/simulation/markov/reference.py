"""The models written out plainly, on all pairs (home, place), and the networks that tests share."""

import itertools
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp

import mobnet as mn
from tests.common import FLU, peopled


def uneven(scale=1.0):
    """Four places with unequal sizes and one-way links of unequal weight."""
    G = nx.DiGraph()
    for node, population in enumerate([4000, 1000, 2500, 500]):
        G.add_node(node, population=population * scale)
    edges = [(0, 1, 3), (1, 0, 1), (1, 2, 2), (2, 3, 1), (3, 0, 2), (0, 2, 1), (2, 0, 4)]
    G.add_weighted_edges_from(edges)
    return G


def row(size, population):
    return peopled(mn.chain(size), population)


@dataclass(frozen=True)
class TwoRoutes(mn.Disease):
    """Two infections that compete for the susceptible, and a fork in the course of one."""

    def transitions(self):
        return [
            mn.Infection("S", "I", 0.5, by="I"),
            mn.Infection("S", "C", 0.2, by="C"),
            mn.Transition("I", "C", 0.1),
            mn.Transition("I", "R", 0.2),
            mn.Transition("C", "R", 0.15),
        ]


def generator(G, travel, mobility=1.0):
    """Q[home, place, new home, new place], as a square matrix."""
    w, n = nx.to_numpy_array(G), len(G)
    people = np.array([size for _, size in G.nodes(data="population")], dtype=float)
    Q = np.zeros((n, n, n, n))
    for i, j in itertools.permutations(range(n), 2):
        if isinstance(travel, mn.Diffusion):
            Q[i, i, j, j] = mobility * travel.rate * w[i, j] / w[i].sum()
        elif isinstance(travel, mn.Commuting):
            Q[i, i, i, j] = mobility * travel.rate * w[i, j] / w[i].sum()
            Q[i, j, i, i] = travel.return_rate
        else:
            _add_trips(Q, i, j, w, w / w.sum() * people.sum() / people[:, None], travel, mobility)
    Q = Q.reshape(n * n, n * n)
    return Q - np.diag(Q.sum(axis=1))


def _add_trips(Q, i, j, w, preference, travel, mobility):
    Q[i, i, i, j] += mobility * preference[i, j] / travel.time_between_trips
    if travel.time_between_relocations:
        for place in range(len(w)) if travel.relocate_while_away else [i]:
            rate = mobility * preference[i, j] / travel.time_between_relocations
            Q[i, place, j, j if travel.relocate_at_once else place] += rate
    onward = np.where(np.arange(len(w)) == i, 0, w[j])
    going_on = 1 - travel.return_probability if onward.any() else 0
    Q[i, j, i, i] += (1 - going_on) / travel.stay
    if going_on:
        Q[i, j, i] += going_on * onward / onward.sum() / travel.stay


def solved(G, disease, travel, initial, times):
    """[time, compartment, home, place]"""
    n, names = len(G), disease.compartments
    spreading = {each.by for each in disease.transitions() if isinstance(each, mn.Infection)}
    healthy = 0 if travel.only_infected_travel else 1
    mobility = [
        travel.infected_mobility if name in spreading else 1 if name == "E" else healthy
        for name in names
    ]
    travelling = [generator(G, travel, each) for each in mobility]
    still = [generator(G, travel, 0)] * len(names)
    deaths = disease.birth_rate if disease.death_rate is None else disease.death_rate
    census = np.array([people for _, people in G.nodes(data="population")])

    def derivative(time, values):
        x = values.reshape(len(names), n, n)
        factor = travel.schedule(time) if travel.schedule else 1
        moves = zip(x, travelling, still, strict=True)
        change = np.array([y.ravel() @ (factor * Q + (1 - factor) * Q0) for y, Q, Q0 in moves])
        change = change.reshape(x.shape) - deaths * x
        parents = census if disease.census_births else x.sum(axis=(0, 2))
        change[0] += np.diag(disease.birth_rate * parents)
        for each in disease.transitions():
            rate = each.rate
            if isinstance(each, mn.Infection):
                rate = np.array([rate[node] for node in G]) if isinstance(rate, dict) else rate
                rate = rate * x[names.index(each.by)].sum(axis=0)
                rate = rate / (1 if disease.density_dependent else x.sum(axis=(0, 1)))
            change[names.index(each.source)] -= rate * x[names.index(each.source)]
            change[names.index(each.target)] += rate * x[names.index(each.source)]
        return change.ravel()

    start = np.zeros((len(names), n, n))
    start[0] = _settled(G, travel, healthy * (travel.schedule(0) if travel.schedule else 1))
    for node, cases in initial.items():
        start[0, node, node] -= cases
        start[names.index("I"), node, node] += cases
    span = (0, times[-1])
    found = solve_ivp(derivative, span, start.ravel(), "DOP853", times, rtol=1e-10, atol=1e-10)
    return found.y.T.reshape(len(times), *start.shape)


def _settled(G, travel, mobility):
    n = len(G)
    Q = generator(G, travel, mobility).reshape(n, n, n, n)
    people = np.zeros((n, n))
    for home, population in G.nodes(data="population"):
        if isinstance(travel, mn.Diffusion):
            people[home, home] = population
            continue
        trips = Q[home, :, home] - np.diag(Q[home, :, home].sum(axis=1))
        equations = np.vstack([trips.T, np.ones(n)])
        people[home] = np.linalg.lstsq(equations, [0] * n + [population])[0]
    return people


MODELS = [
    (FLU, mn.Commuting(0.3, 2)),
    (FLU, mn.Commuting(0.5, 1, only_infected_travel=True)),
    (mn.SEIR(2.5, 0.25, incubation_rate=0.5), mn.Commuting(0.3, 2, infected_mobility=0.2)),
    (mn.SIRS({0: 3, 1: 1, 2: 2, 3: 0.5}, 0.2, waning_rate=0.05), mn.Diffusion(0.2)),
    (mn.SIS(2, 0.25, birth_rate=0.03, death_rate=0.02), mn.Diffusion(3, infected_mobility=0.5)),
    (mn.SI(0.2), mn.Commuting(0.3, 2, schedule=lambda time: 1 + np.cos(time / 3))),
    (TwoRoutes(), mn.TripsAndRelocations(10, 2, 40, return_probability=0.4)),
    (FLU, mn.TripsAndRelocations(10, 2, 20, relocate_while_away=True, infected_mobility=0.5)),
    (mn.SIR(2, 0.25, birth_rate=0.02), mn.TripsAndRelocations(10, 2, 20, relocate_at_once=True)),
]
