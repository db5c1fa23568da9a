"""How routed runs and thresholds grow with the network, and ensembles with the cores."""

import json
import sys
import time
import warnings
from collections.abc import Iterator

import mobnet as mn
from benchmarks.networks import openflights, scale_free
from benchmarks.timing import best_time, last_json_line, peak_memory_gb, print_table

DISEASE = mn.SIR(r0=1.5, recovery_rate=0.04)
TRAVEL = mn.RoutedTravel(rate=1e-3, infected_mobility=0.5)


def measure(network: str, task: str) -> list[float] | None:
    """In a process of its own: the seconds of a first call and of a second, and the memory."""
    graph = openflights() if network == "OpenFlights" else scale_free(int(network))
    if graph is None:
        return None
    calls = {
        "run": lambda graph: mn.simulate(graph, DISEASE, TRAVEL, rng=1),
        "threshold": lambda graph: mn.invasion_threshold(graph, DISEASE, TRAVEL),
        "risk": lambda graph: mn.invasion_risk(graph, DISEASE, TRAVEL),
    }
    calls[task](scale_free(50))
    timings = []
    for _ in range(2 if task == "run" else 1):
        start = time.perf_counter()
        calls[task](graph)
        timings.append(time.perf_counter() - start)
    return [*timings, peak_memory_gb()]


def growth() -> Iterator[list[str]]:
    sizes = ("3000", "OpenFlights", "30000")
    for task, networks in {"run": sizes, "threshold": sizes, "risk": sizes[:2]}.items():
        for network in networks:
            if found := last_json_line([sys.executable, "-m", "benchmarks.scale", network, task]):
                first, *again, memory = found
                yield [
                    task,
                    network,
                    f"{first:.1f}",
                    f"{again[0]:.1f}" if again else "",
                    f"{memory:.2f}",
                ]


def cores() -> Iterator[list[str]]:
    graph = scale_free(1000)
    for travel in (TRAVEL, mn.Commuting(rate=0.01, return_rate=1)):

        def ensemble(workers, travel=travel):
            return best_time(
                lambda: mn.ensemble(graph, DISEASE, travel, runs=12, rng=1, workers=workers), 2
            )

        one, two = ensemble(1), ensemble(2)
        yield [type(travel).__name__, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}×"]


def main() -> None:
    print_table(["Task", "Nodes", "Seconds", "With the tables built", "Peak GB"], growth())
    print_table(["12 runs on 1,000 nodes", "1 worker, s", "2 workers, s", "Ratio"], cores())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mn.MobnetWarning)
    if sys.argv[1:]:
        print(json.dumps(measure(*sys.argv[1:])))
    else:
        main()
