"""Ensembles or thresholds over a grid of settings."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

import pandas as pd

from mobnet._support.checks import check_choice, check_count, listed, shown, warn
from mobnet._support.described import changed_fields
from mobnet._support.files import as_path
from mobnet._support.strict_json import write_json
from mobnet._support.types import AnyGraph, ByNode, FilePath, Rng
from mobnet.analysis.threshold_sweep import threshold_table
from mobnet.disease.transitions import Disease
from mobnet.errors import InputError, marked
from mobnet.invasion.thresholds.methods import METHODS
from mobnet.mobility.base import MobilityModel
from mobnet.mobility.interventions import Interventions
from mobnet.model import Model
from mobnet.networks.convert import is_graph
from mobnet.networks.view import Network, as_network
from mobnet.simulation.engine import EngineName, RunOptions
from mobnet.simulation.ensembles.record import record_of
from mobnet.simulation.ensembles.results import (
    band_table,
    ensemble_of,
    node_table,
    run_table,
    summary_table,
)
from mobnet.simulation.ensembles.running import run_all
from mobnet.simulation.ensembles.summary import Tally
from mobnet.simulation.ensembles.tasks import seed_of
from mobnet.simulation.ensembles.workers import check_workers

Per = Literal["setting", "run", "node", "time", "group", "threshold"]
_USUAL_RUNS = 100


def sweep(
    graph: AnyGraph | None,
    disease: Disease | None,
    travel: MobilityModel,
    *,
    over: Mapping[str, Iterable[Any]],
    per: Per = "setting",
    runs: int = _USUAL_RUNS,
    initial: ByNode | None = None,
    immune: float | ByNode = 0,
    rng: Rng = None,
    intervention: Interventions = None,
    outbreak_threshold: float | None = None,
    max_steps: int | None = None,
    duration: float | None = None,
    time_step: float | None = None,
    engine: EngineName = "auto",
    workers: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    record: FilePath | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """An `ensemble` or an `invasion_threshold` at every combination of values, as one tidy table.

    Each setting has the very result that those functions give with the same `rng`.

    Args:
        graph: Nodes with a `population` in people. An edge's `weight` is traffic, never a length.
            Graphs in `over` take its place, and it may then be None.
        disease: Such as `SIR`, or None, as in `simulate`.
        travel: The mobility model, such as `RoutedTravel` or `Commuting`.
        over: The values for each field of the disease or the mobility model that is to vary, or for
            `"immune"`, `"initial"` (its total) or a field of the intervention. Say which is meant
            as in `"disease.schedule"` or `"intervention[1].start"`, and pick one value of a
            mapping as in `"r0[JFK]"` or `"disease.schedule[30]"`. `"graph"` takes a mapping from
            labels to graphs, or a list, whose labels are 0, 1, ... For thresholds, `"method"` takes
            those of `invasion_threshold`.
        per: What a row stands for. A `"setting"` has the mean of each measure under its name, and
            its interval and quantiles as in `diseased_fraction_ci_low` and `peak_time_q95`, and
            the share of runs that `finished` rather than being cut off.
            `"run"`, `"node"`, `"time"` and `"group"` stack each ensemble's `table`, `nodes`,
            `bands` and `groups`. With a `checkpoint`, asking for another costs no new runs.
            A `"threshold"` is a setting too, with the numbers of its `InvasionThreshold`.
        runs: The number of runs at each setting; for thresholds, as in `invasion_threshold`.
        initial: The number of people infectious at the start, by id. By default as in `simulate`.
        immune: The share who start immune, from 0 to 1: one number, or by id, with 0 for the rest.
        rng: A seed or a generator. The same seed gives the same runs.
        intervention: As in `simulate`.
        outbreak_threshold: As in `simulate`.
        max_steps: As in `simulate`.
        duration: As in `simulate`.
        time_step: As in `simulate`.
        engine: As in `simulate`.
        workers: As in `ensemble`. Thresholds take much memory, so by default they have one.
        executor: As in `ensemble`.
        checkpoint: As in `ensemble`.
        record: A JSON file to write, with every setting, the seed, a hash of the network and the
            versions of mobnet and its libraries.
        progress: As in `ensemble`.

    Returns:
        A column for each field in `over`, then the results. `attrs["seed"]` repeats them.

    Raises:
        InputError: As in `ensemble`, or if `over` names no field, or one of its values is out of
            range.

    Examples:
        >>> G = mn.with_populations(mn.chain(5), by="uniform")
        >>> flu, travel = mn.SIR(r0=2, recovery_rate=0.25), mn.RoutedTravel(rate=0)
        >>> table = mn.sweep(G, flu, travel, over={"rate": [0, 0.1]}, initial={0: 50}, rng=1)
        >>> table[["rate", "runs", "diseased_fraction"]]
           rate  runs  diseased_fraction
        0   0.0   100                0.2
        1   0.1   100                1.0
        >>> sizes = {n: mn.with_populations(mn.lattice(n), by="uniform") for n in (5, 10)}
        >>> table = mn.sweep(None, flu, mn.Diffusion(0.01), over={"graph": sizes}, per="threshold")
        >>> table[["graph", "invades"]]
           graph  invades
        0      5     True
        1     10     True
    """
    check_choice("per", per, get_args(Per))
    options, grid = RunOptions(max_steps, duration, time_step, engine), grid_of(over)
    networks = grid.get("graph") or {None: as_network(graph)}
    parts, bases = (disease, travel, initial, intervention, outbreak_threshold, immune), {}
    for label, network in networks.items():
        with _naming(label) if "graph" in grid else contextlib.nullcontext():
            bases[label] = Model(network, *parts)
            for name, values in {"immune": immune, "initial": initial}.items():
                network.positions(values if isinstance(values, Mapping) else (), name)
    base = next(iter(bases.values()))
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    if per != "threshold" and set(map(str, grid.get("method", []))) & set(METHODS):
        raise InputError("These methods are those of thresholds. Add ⟪per='threshold'⟫.")
    own = ("graph", "method") if per == "threshold" else ("graph",)
    models = [
        bases[point.get("graph")].varied(
            {name: value for name, value in point.items() if name not in own}
        )
        for point in points
    ]
    if per == "group" and not base.ages.names:
        raise InputError(
            "⟪per='group'⟫ needs age groups. Give the disease some with AgeStructured."
        )
    if record is not None and (as_path(record).is_dir() or not as_path(record).parent.is_dir()):
        raise InputError(f"⟪record⟫ must be a file in a folder that exists; got {record}.")
    if per == "threshold":
        for_runs = {"initial": initial, "outbreak_threshold": outbreak_threshold}
        _check_for_thresholds(grid, runs, for_runs | changed_fields(options), checkpoint)
        check_workers(workers, executor)
        models = [replace(each, initial=None, outbreak_threshold=None) for each in models]
        models, seed = [each.from_outset() for each in models], seed_of(0 if rng is None else rng)
        methods = [point.get("method", "network") for point in points]
        settings, labels = list(zip(models, methods, strict=True)), points
        results = threshold_table(settings, runs, seed, workers, executor, progress)
    else:
        tallies, seed = run_all(
            models, options, runs=runs, rng=rng, workers=workers, executor=executor,
            checkpoint=checkpoint, progress=progress, keep_curves=per in ("time", "group"),
        )  # fmt: skip
        tables = [_table(per, *each) for each in zip(models, tallies, strict=True)]
        labels = [each for each, rows in zip(points, tables, strict=True) for _ in range(len(rows))]
        results = pd.concat(tables, ignore_index=True)
    varied = pd.DataFrame(labels).rename(columns={name: f"{name}_setting" for name in results})
    table = pd.concat([varied, results], axis=1)
    table.attrs["seed"] = seed
    assumed = (line for model in models for line in model.assumptions)
    table.attrs["assumptions"] = tuple(dict.fromkeys(assumed))
    if record is not None:
        keywords = vars(options) | {"per": per, "runs": runs, "rng": seed, "initial": initial}
        keywords |= {"intervention": intervention, "outbreak_threshold": outbreak_threshold}
        keywords |= {"immune": immune}
        write_json(record_of(base, grid, keywords), record)
    return table


def grid_of(over: Mapping[str, Iterable[Any]]) -> dict[str, Any]:
    """A list of values for each name; for "graph", the networks by label."""
    example = "as in {'rate': [1e-4, 1e-3]}"
    if not isinstance(over, Mapping) or not over:
        raise InputError(
            f"⟪over⟫ must map fields to lists of values, {example}; got {shown(over)}."
        )
    grid: dict[str, Any] = {}
    for name, values in over.items():
        single = isinstance(values, str | Mapping) or is_graph(values)
        grid[name] = [] if single or not isinstance(values, Iterable) else list(values)
        if name == "graph":
            labelled = isinstance(values, Mapping | pd.Series)
            grid[name] = _networks(dict(values) if labelled else dict(enumerate(grid[name])))
        elif not grid[name]:
            raise InputError(f"⟪over⟫ needs a list of values for {shown(name)}, {example}.")
    return grid


def _networks(graphs: dict[Any, Any]) -> dict[Any, Network]:
    if not graphs:
        raise InputError("⟪over⟫ needs graphs for 'graph', as in {'real': G, 'rewired': H}.")
    networks = {}
    for label, graph in graphs.items():
        with _naming(label):
            networks[label] = as_network(graph)
            _ = networks[label].population
    return networks


@contextlib.contextmanager
def _naming(label: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In ⟪over⟫, graph {shown(label)}: {marked(error)}") from error


def _check_for_thresholds(
    grid: dict[str, Any], runs: int, for_runs: dict[str, Any], checkpoint: FilePath | None
) -> None:
    for method in (methods := grid.get("method", [])):
        check_choice("Each method in over", method, METHODS)
    if "simulation" in methods:
        check_count("runs", runs, 10)
    elif runs != _USUAL_RUNS:
        warn("⟪runs⟫ has no effect on thresholds, unless ⟪over⟫ has the method 'simulation'.")
    if checkpoint is not None:
        raise InputError("A ⟪checkpoint⟫ keeps runs. Leave it out with ⟪per='threshold'⟫.")
    if seeds := [name for name in grid if name.partition("[")[0] == "initial"]:
        raise InputError(f"A threshold has no initial cases. Leave {listed(seeds)} out of ⟪over⟫.")
    for name in (name for name, value in for_runs.items() if value is not None):
        warn(f"⟪{name}⟫ has no effect with ⟪per='threshold'⟫.")


def _table(per: Per, model: Model, tally: Tally) -> pd.DataFrame:
    if per == "time":
        return band_table(tally, model)
    if per == "group":
        return ensemble_of(model, tally, 0).groups.reset_index()
    if per == "node":
        return node_table(tally, model.network).reset_index()
    runs = run_table(tally)
    if per == "run":
        return runs.reset_index()
    row: dict[str, float] = {"runs": len(runs)}
    for measure, statistics in summary_table(runs).iterrows():
        for name, value in statistics.items():
            row[measure if name == "mean" else f"{measure}_{name}"] = value
    return pd.DataFrame([row | {"finished": runs["finished"].mean()}])
