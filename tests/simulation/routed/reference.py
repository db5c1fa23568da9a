"""Routed travel the plain way: every person is followed, and every rule is spelt out.

It shares no code with mobnet. numba compiles it only so that thousands of runs fit in a test.
"""

import networkx as nx
import numba
import numpy as np

S, E, I, R = range(4)  # noqa: E741
AT_HOME, OUTWARD, STAYING, HOMEWARD = range(4)


def reference_runs(graph, disease, travel, initial, runs, seed, max_steps=100_000, chances=None):
    """For a graph on 0..n-1, arrays by run: cases, arrival, infected_by (by node) and length."""
    nodes = range(len(graph))
    weight = nx.to_numpy_array(graph, nodelist=nodes)
    distance = nx.floyd_warshall_numpy(graph, nodelist=nodes, weight=None)
    population = np.array([graph.nodes[node]["population"] for node in nodes])
    if isinstance(travel.destinations, str):
        appeal = {"population": population, "strength": weight.sum(1), "uniform": 1.0}
        choices = np.ones_like(weight) * appeal[travel.destinations]
    else:
        choices = nx.to_numpy_array(travel.destinations, nodelist=nodes)
    choices[np.isinf(distance) | (distance == 0)] = 0
    model = (
        np.repeat(nodes, population),
        np.array([initial.get(node, 0) for node in nodes]),
        weight if travel.routing == "traffic" else 1.0 * (weight > 0),
        distance,
        choices,
        float(disease.r0 * disease.recovery_rate),
        float(disease.recovery_rate),
        float(getattr(disease, "incubation_rate", 0)),
        np.broadcast_to(travel.rate if chances is None else chances, len(graph)).astype(float),
        float(travel.layover),
        float(travel.infected_mobility),
        float(travel.h),
        travel.cancel_trips,
        travel.retrace,
        -1 if travel.stay == "trip_length" else travel.stay,
        max_steps,
    )
    rng = np.random.default_rng(seed)
    return [np.array(each) for each in zip(*(_run(rng, *model) for _ in range(runs)), strict=True)]


@numba.njit(cache=True)
def _pick(rng, weights):
    left = rng.random() * weights.sum()
    for index in range(len(weights)):
        left -= weights[index]
        if left < 0:
            break
    return index


@numba.njit(cache=True)
def _hop(rng, here, target, weight, distance, prevalence, h):
    if weight[here, target] > 0:
        return target
    cost = np.full(len(weight), np.inf)
    for other in range(len(weight)):
        if weight[here, other] > 0:
            change = distance[other, target] - distance[here, target]
            cost[other] = h * change + (1 - h) * prevalence[other]
    return _pick(rng, weight[here] * (cost == cost.min()))


@numba.njit(cache=True)
def _census(place, health, contacts, size):
    present, infectious = np.zeros(size), np.zeros(size)
    for person in range(len(place)):
        present[place[person]] += contacts[person]
        infectious[place[person]] += contacts[person] * (health[person] == I)
    return present, infectious


@numba.njit(cache=True)
def _run(
    rng, home, initial, weight, distance, choices, beta, mu, incubation,
    rate, layover, infected_mobility, h, cancel_trips, retrace, stay, max_steps,
):  # fmt: skip
    size, people = len(weight), len(home)
    place, infected_in = home.copy(), home.copy()
    health, phase = np.full(people, S), np.full(people, AT_HOME)
    target, counter = np.zeros(people, np.int64), np.zeros(people, np.int64)
    came_from = np.full((people, size), -1)  # By node: from where it entered it on the way out.
    cases, arrival, infected_by = np.zeros(size), np.full(size, np.nan), np.full(size, -1)
    for person in range(people):
        if cases[home[person]] < initial[home[person]]:
            health[person], arrival[home[person]] = I, 0
            cases[home[person]] += 1

    step, contacts = 0, np.ones(people)
    while step < max_steps and ((health == E) | (health == I)).any():
        step += 1
        present, infectious = _census(place, health, contacts, size)
        prevalence = infectious / np.maximum(present, 1)
        newcomers = np.zeros(size)
        for person in range(people):
            if phase[person] == AT_HOME:
                if rng.random() >= rate[home[person]] * (
                    infected_mobility if health[person] == I else 1
                ):
                    continue
                if choices[home[person]].sum() == 0:
                    continue
                target[person] = _pick(rng, choices[home[person]])
                if cancel_trips and rng.random() < prevalence[target[person]]:
                    continue
                phase[person], counter[person], infected_in[person] = OUTWARD, 0, home[person]
            if phase[person] == STAYING and counter[person] > 0:
                counter[person] -= 1
                continue
            if phase[person] == STAYING:
                phase[person], target[person] = HOMEWARD, home[person]
            if retrace and phase[person] == HOMEWARD:
                here = came_from[person, place[person]]
            else:
                here = _hop(rng, place[person], target[person], weight, distance, prevalence, h)
            if retrace and phase[person] == OUTWARD:
                behind = place[person]
                while behind != here and behind != home[person]:
                    behind = came_from[person, behind]
                if behind != here:  # Otherwise it has gone round a loop, which it forgets.
                    came_from[person, here] = place[person]
            place[person], contacts[person] = here, 1.0 if here == target[person] else layover
            counter[person] += 1
            if health[person] in (E, I) and not arrival[here] < step:
                arrival[here] = step
                newcomers[here] += 1
                if rng.random() < 1 / newcomers[here]:
                    infected_by[here] = infected_in[person]
            if here == target[person] and phase[person] == HOMEWARD:
                phase[person] = AT_HOME
            elif here == target[person]:
                phase[person] = STAYING
                counter[person] = (
                    int(rng.random() * (2 * counter[person] + 1)) if stay < 0 else stay
                )

        present, infectious = _census(place, health, contacts, size)
        escape = (1 - np.minimum(beta / np.maximum(present, 1), 1)) ** infectious
        for person in range(people):
            if health[person] == S and rng.random() >= escape[place[person]] ** contacts[person]:
                health[person], infected_in[person] = (E if incubation else I), place[person]
                cases[home[person]] += 1
            elif health[person] == E and rng.random() < incubation:
                health[person] = I
            elif health[person] == I and rng.random() < mu:
                health[person] = R
    return cases, arrival, infected_by, step
