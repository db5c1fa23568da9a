"""MEmilio's two spatial ODE models, on the places that benchmarks.recurrent saved."""

import json
import sys
import time

import memilio.simulation as mio
import numpy as np
from memilio.simulation import osecir, oseir_metapop

saved = np.load(sys.argv[1])
population, commuters = saved["population"].astype(float), saved["commuters"]
beta, mu, sigma, days, cases = (
    float(saved[key]) for key in ("beta", "mu", "sigma", "days", "cases")
)
everyone = mio.AgeGroup(0)
mio.set_log_level(mio.LogLevel.Off)


def metapopulation():
    model, state = oseir_metapop.Model(len(population), 1), oseir_metapop.InfectionState
    for place, people in enumerate(population):
        infected = cases * (place == 0)
        model.populations[mio.Region(place), everyone, state.Susceptible] = people - infected
        model.populations[mio.Region(place), everyone, state.Infected] = infected
        model.parameters.TimeExposed[mio.Region(place), everyone] = 1 / sigma
        model.parameters.TimeInfected[mio.Region(place), everyone] = 1 / mu
        model.parameters.TransmissionProbabilityOnContact[mio.Region(place), everyone] = beta
    model.parameters.ContactPatterns.cont_freq_mat[0].baseline = np.ones((1, 1))
    shares = commuters / population[:, None]
    model.set_commuting_strengths(shares + np.diag(1 - shares.sum(axis=1)))
    start = time.perf_counter()
    series = oseir_metapop.simulate(0, days, 0.1, model)
    seconds = time.perf_counter() - start
    return seconds, series.get_last_value().reshape(-1, 4)[:, int(state.Recovered)].sum()


def secir_as_seir(people, infected):
    """Everyone recovers straight from the first infectious compartment."""
    model, state = osecir.Model(1), osecir.InfectionState
    model.populations[everyone, state.Susceptible] = people - infected
    model.populations[everyone, state.InfectedNoSymptoms] = infected
    model.parameters.TimeExposed[everyone] = 1 / sigma
    model.parameters.TimeInfectedNoSymptoms[everyone] = 1 / mu
    model.parameters.RecoveredPerInfectedNoSymptoms[everyone] = 1
    model.parameters.RelativeTransmissionNoSymptoms[everyone] = 1
    model.parameters.TransmissionProbabilityOnContact[everyone] = beta
    model.parameters.ContactPatterns.cont_freq_mat[0].baseline = np.ones((1, 1))
    return model


def graph():
    places = osecir.MobilityGraph()
    for place, people in enumerate(population):
        places.add_node(id=place, model=secir_as_seir(people, cases * (place == 0)), t0=0)
    for home, work in np.argwhere(commuters):
        shares = np.full(
            len(osecir.InfectionState.values()), commuters[home, work] / population[home]
        )
        places.add_edge(home, work, shares)
    simulation = osecir.MobilitySimulation(places, 0, dt=0.5)
    start = time.perf_counter()
    simulation.advance(days)
    seconds = time.perf_counter() - start
    nodes = (simulation.graph.get_node(place).property for place in range(len(population)))
    recovered = int(osecir.InfectionState.Recovered)
    return seconds, sum(node.result.get_last_value()[recovered] for node in nodes)


model = {"metapopulation": metapopulation, "graph": graph}[sys.argv[2]]
seconds, recovered = min(model() for _ in range(3))
print(json.dumps({"seconds": seconds, "recovered": recovered}))
