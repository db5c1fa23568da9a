"""The tables of an ensemble."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from mobnet._support.checks import counted, warn
from mobnet._support.types import Array, Floats
from mobnet.model import Model
from mobnet.networks.view import Network
from mobnet.simulation.ensembles.summary import MEASURES, Tally
from mobnet.simulation.result import Groups, Result, groups_of

_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_CONFIDENCE = 0.95
_LEAST_OF_PEAK_SHOWN = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """Many runs of one setting, as `ensemble` returns them.

    Attributes:
        table: A row a run: `diseased_fraction`, `attack_rate` and `cases` of all nodes together,
            `peak_infectious`, `peak_time`, `duration` and `finished`.
        summary: A row for each of those measures: its `mean`, the mean's 95% confidence interval
            `ci_low` and `ci_high` (Student's t), and `q05`, `q25`, `median`, `q75` and `q95`.
            All runs count, those that died out or were cut off too. One run gives no interval.
        bands: The mean and those quantiles over time, with a row for each time and `compartment`,
            `diseased` among them. Long runs are thinned to about 500 times.
        nodes: By id: `outbreak_frequency`, its 95% interval `ci_low` and `ci_high` (Wilson's), the
            mean `attack_rate`, and the mean `arrival_time` of the runs that reached the node.
        history: The means of `bands`, with a column for each compartment.
        incidence: At the same times, the mean number of new infections since the one before.
        seed: Given as `rng`, it repeats these runs.
        assumptions: Sentences that say what the model took for granted.
    """

    table: pd.DataFrame
    summary: pd.DataFrame
    bands: pd.DataFrame
    nodes: pd.DataFrame
    seed: int

    @property
    def history(self) -> pd.DataFrame:
        """By time, the mean number in each compartment, and of nodes that are `diseased`."""
        means = self.bands.pivot(index=self.bands.columns[0], columns="compartment", values="mean")
        return means[self.bands["compartment"].unique()].rename_axis(columns=None)

    @property
    def diseased_fraction(self) -> float:
        """The mean of D/V."""
        return float(self.table["diseased_fraction"].mean())

    @property
    def _table(self) -> pd.DataFrame:
        return self.summary

    def __repr__(self) -> str:
        row = self.summary.loc["diseased_fraction"]
        facts = [counted(len(self.table), "run"), f"mean D/V {row['mean']:.3f}"]
        if len(self.table) > 1:
            facts[-1] += f" (95% interval {row['ci_low']:.3f} to {row['ci_high']:.3f})"
        if minor := (self.table["diseased_fraction"] == 0).sum():
            facts.append(f"{minor:,} with no outbreak")
        if cut_off := (~self.table["finished"]).sum():
            facts.append(f"{cut_off:,} cut off")
        return f"<Ensemble: {', '.join(facts)}; see .table, .summary, .bands, .nodes>"


def ensemble_of(model: Model, tally: Tally, seed: int) -> Ensemble:
    table, bands, (times, curves) = run_table(tally), band_table(tally, model), tally.aligned_curves
    infections, tables = curves[:, :, -1], model.tables
    only_infection = not (tables.changes[0].any() or tables.changes[:, 0].any())
    if tables.burns_out and only_infection and not tables.infections[:, 0].any():
        # Version 1 checkpoints have no incidence, but here it equals the fall in S.
        infections = np.where(infections < 0, curves[:, :1, 0] - curves[:, :, 0], infections)
    means = np.where(infections < 0, np.nan, infections).mean(axis=0)
    return Ensemble(
        table, summary_table(table), bands, node_table(tally, model.network), seed,
        assumptions=model.assumptions, _network=model.network,
        _infections=pd.Series(means, pd.Index(times, name=model.clock)),
        _infections_by_home=tally.mean(tally.node_infections), _by_group=mean_groups(tally, model),
    )  # fmt: skip


def mean_groups(tally: Tally, model: Model) -> Groups | None:
    times, means = pd.Index(tally.aligned_curves[0], name=model.clock), tally.mean(tally.by_group)
    return None if means is None else groups_of(model, times, means)


def run_table(tally: Tally) -> pd.DataFrame:
    numbers = sorted(tally.measures)
    rows = [tally.measures[number] for number in numbers]
    table = pd.DataFrame(rows, pd.Index(numbers, name="run"), list(MEASURES))
    table["finished"] = [tally.finished[number] for number in numbers]
    return table.astype({"cases": np.int64, "peak_infectious": np.int64})


def margin_of(values: Floats) -> Floats:
    """Half of Student's interval for the mean over runs, the first axis. NaN for one run."""
    if (count := len(values)) < 2:
        return np.full(values.shape[1:], np.nan)
    quantile = scipy.special.stdtrit(count - 1, (1 + _CONFIDENCE) / 2)
    return np.asarray(quantile * values.std(axis=0, ddof=1) / np.sqrt(count))


def summary_table(runs: pd.DataFrame) -> pd.DataFrame:
    values = runs[list(MEASURES)].to_numpy(float)
    mean, margin = values.mean(axis=0), margin_of(values)
    most = [1 if name == "diseased_fraction" else np.inf for name in MEASURES]
    ends = {"ci_low": np.maximum(mean - margin, 0), "ci_high": np.minimum(mean + margin, most)}
    columns = {"mean": mean} | ends | _quantiles(values)
    return pd.DataFrame(columns, pd.Index(MEASURES, name="measure"))


def band_table(tally: Tally, model: Model) -> pd.DataFrame:
    times, curves = tally.aligned_curves
    names = [*model.compartments, "diseased"]
    values = curves[:, :, :-1].reshape(len(curves), -1)
    labels = {
        model.clock: np.repeat(times, len(names)),
        "compartment": np.tile(names, len(times)),
    }
    return pd.DataFrame(labels | {"mean": values.mean(axis=0)} | _quantiles(values))


def tell_band_limits(tallies: list[Tally], models: list[Model]) -> None:
    """Warn where the bands are not what the runs did, or would have done."""
    shown, held = 1.0, 0
    for tally, model in zip(tallies, models, strict=True):
        disease = model.tables
        runs, (times, curves) = run_table(tally), tally.aligned_curves
        peaks = curves[:, :, np.flatnonzero(disease.infectious)].sum(axis=2).max(axis=1)
        if true_peaks := runs["peak_infectious"].sum():
            shown = min(shown, peaks.sum() / true_peaks)
        vital = disease.birth_rate or disease.death_rate
        if vital or disease.transition_rates[~disease.infected].any():
            held += int((runs["duration"] < times[-1] * (1 - 1e-9)).sum())
    if shown < _LEAST_OF_PEAK_SHOWN:
        warn(
            f"The bands of runs this long are thinned so far that they show only {shown:.0%} of "
            "the peak. Read peak_infectious, or end the runs sooner with max_steps or duration."
        )
    if held:
        warn(
            f"The bands hold {counted(held, 'run')} level from when the infection ended, though "
            "births, deaths or waning would go on. Trust them for the infected and diseased only."
        )


def node_table(tally: Tally, network: Network) -> pd.DataFrame:
    runs = len(tally.measures)
    frequency, z = tally.outbreaks / runs, scipy.special.ndtri((1 + _CONFIDENCE) / 2)
    centre = (tally.outbreaks + z**2 / 2) / (runs + z**2)
    margin = z * np.sqrt(runs * frequency * (1 - frequency) + z**2 / 4) / (runs + z**2)
    return network.table(
        outbreak_frequency=frequency,
        ci_low=np.clip(centre - margin, 0, frequency),
        ci_high=np.clip(centre + margin, frequency, 1),
        attack_rate=tally.cases / runs / np.maximum(network.people, 1),
        arrival_time=tally.mean_arrival,
    )


def _quantiles(values: Array) -> dict[str, Array]:
    return dict(
        zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values()), axis=0), strict=True)
    )
