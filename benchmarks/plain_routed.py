"""The yardstick for the routed kernel: the same SIR process as a plain loop, compiled by numba.

Residents at home are counters and only travellers are followed, as in mobnet. The reference in the
tests follows everyone, which would make too easy a target.
"""

import numba
import numpy as np

S, I, R = range(3)  # noqa: E741
PLACE, TARGET, HOME, HEALTH = range(4)


@numba.njit(cache=True)
def _hop(rng, here, target, starts, neighbours, distance, prevalence, h):
    least, ties, best = np.inf, 0, here
    for link in range(starts[here], starts[here + 1]):
        other = neighbours[link]
        if other == target:
            return target
        change = np.int64(distance[target, other]) - np.int64(distance[target, here])
        cost = h * change + (1 - h) * prevalence[other]
        if cost < least:
            least, ties, best = cost, 1, other
        elif cost == least:
            ties += 1
            if rng.random() * ties < 1:
                best = other
    return best


@numba.njit(cache=True)
def plain_run(
    rng, starts, neighbours, distance, people, initial, beta, mu, rate, slowing, h, steps
):
    """Run on a connected network. Returns each node's cases, and the steps and hops made."""
    size = len(people)
    home = np.zeros((size, 3), np.int64)
    home[:, S], home[:, I] = people - initial, initial
    cases, prevalence, cumulative = initial.copy(), initial / people, np.cumsum(people)
    travellers, count = np.empty((people.sum(), 4), np.int32), 0
    step, hops, infected = 0, 0, initial.sum()
    while infected and step < steps:
        step += 1
        for node in range(size):
            for health in range(3):
                if home[node, health] == 0:
                    continue
                leaving = rng.binomial(home[node, health], rate * (slowing if health == I else 1))
                home[node, health] -= leaving
                for _ in range(leaving):
                    target = node
                    while target == node:
                        target = np.searchsorted(cumulative, rng.random() * cumulative[-1])
                    travellers[count, PLACE], travellers[count, TARGET] = node, target
                    travellers[count, HOME], travellers[count, HEALTH] = node, health
                    count += 1

        hops += count
        for at in range(count - 1, -1, -1):
            here, target = travellers[at, PLACE], travellers[at, TARGET]
            here = _hop(rng, here, target, starts, neighbours, distance, prevalence, h)
            travellers[at, PLACE] = here
            if here == target and here != travellers[at, HOME]:
                travellers[at, TARGET] = travellers[at, HOME]
            elif here == target:
                home[here, travellers[at, HEALTH]] += 1
                count -= 1
                for field in range(4):
                    travellers[at, field] = travellers[count, field]

        present, infectious = home.sum(axis=1), home[:, I].copy()
        for at in range(count):
            present[travellers[at, PLACE]] += 1
            infectious[travellers[at, PLACE]] += travellers[at, HEALTH] == I
        risk = np.zeros(size)
        for node in range(size):
            if infectious[node]:
                risk[node] = 1 - (1 - beta / present[node]) ** infectious[node]
                new, cured = (
                    rng.binomial(home[node, S], risk[node]),
                    rng.binomial(home[node, I], mu),
                )
                home[node, S] -= new
                home[node, I] += new - cured
                home[node, R] += cured
                cases[node] += new
                infectious[node] += new - cured
        for at in range(count):
            here, health = travellers[at, PLACE], travellers[at, HEALTH]
            if health == S and rng.random() < risk[here]:
                travellers[at, HEALTH] = I
                cases[travellers[at, HOME]] += 1
                infectious[here] += 1
            elif health == I and rng.random() < mu:
                travellers[at, HEALTH] = R
                infectious[here] -= 1
        prevalence, infected = infectious / np.maximum(present, 1), infectious.sum()
    return cases, step, hops
