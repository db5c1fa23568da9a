"""The API reference answers for every public name: arguments, result, errors and source."""

import inspect
import re
import textwrap
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import mobnet as mn
from tests.test_interface import PUBLIC

# mobnet makes these, so they document attributes and no constructor.
RESULTS = {
    "Analysis", "ArrivalForecast", "Calibration", "Ensemble", "FlowFit", "InvasionThreshold",
    "Pairs", "Run", "Solution",
}  # fmt: skip
SOURCES = {
    "Balcan and Vespignani (2011)": "invasion_threshold",
    "Belik, Geisel and Brockmann (2009)": (
        "Commuting Diffusion DirectCoupling coupling_matrix front_speed solve"
    ),
    "Brockmann and Helbing (2013)": "effective_distance",
    "Catanzaro et al. (2005)": "configuration_model",
    "Colizza and Vespignani (2008)": "Diffusion invasion_threshold",
    "Diekmann, Heesterbeek and Roberts (2010)": "network_r0",
    "Flowerdew and Aitkin (1982)": "fit_flows",
    "Fotheringham (1984)": "CompetingDestinations",
    "Gautreau, Barrat and Barthélemy (2008)": "arrival_forecast",
    "Huff (1964)": "with_catchments",
    "Jamieson-Lane and Blasius (2020)": "arrival_forecast",
    "Karrer, Newman and Zdeborová (2014)": "invasion_threshold",
    "Lenormand, Bassolas and Ramasco (2016)": "flow_scores",
    "Meloni et al. (2011)": "RoutedTravel invasion_threshold",
    "Schneider (1959)": "InterveningOpportunities",
    "Simini et al. (2012)": "Radiation",
    "Simini, Maritan and Néda (2013)": (
        "Landscape OpportunityLaw RadiationWithSelection UniformSelection disc_outflow "
        "opportunity_distribution"
    ),
    "Skufca and ben-Avraham (2010)": "TripsAndRelocations",
    "Stouffer (1940)": "Stouffer",
    "Yang et al. (2014)": "ExtendedRadiation",
    "Zipf (1946)": "Gravity",
}
NAMES = sorted(name for name in PUBLIC if name.partition(".")[0] in ("datasets", "plot", name))


def section(each, title):
    found = re.search(rf"^{title}:\n((?: .*\n?)+)", inspect.getdoc(each) or "", re.MULTILINE)
    return textwrap.dedent(found[1]) if found else ""


def entries(each, title):
    return re.findall(r"^(\w+): \S", section(each, title), re.MULTILINE)


def faults_of_call(each):
    """What the docstring and the signature of a function, a method or a constructor lack."""
    signature = inspect.signature(each)
    parameters = {name: it for name, it in signature.parameters.items() if name != "self"}
    documented = entries(each, "Args")
    faults = [f"{name} is not in Args" for name in parameters if name not in documented]
    faults += [f"{name} is stale" for name in documented if name not in parameters]
    faults += [
        f"{name} shows None, which its type does not allow"
        for name, it in parameters.items()
        if it.default is None and not re.search(r"None|Optional|\bAny\b", str(it.annotation))
    ]
    if inspect.isclass(each):
        checks = hasattr(each, "__post_init__") or not hasattr(each, "__dataclass_fields__")
    else:
        # A law's formula is called by mobnet, with pairs that are already checked.
        checks = parameters and each.__name__ != "flows"
        if (signature.return_annotation is not None) != bool(section(each, "Returns")):
            faults.append("Returns is missing or stale")
    if checks and not entries(each, "Raises"):
        faults.append("Raises is missing")
    return faults


def faults_of(name):
    each, (owner, _, member) = PUBLIC[name], name.rpartition(".")
    if inspect.isclass(each):
        known = {*dir(each), *getattr(each, "__dataclass_fields__", ())}
        stale = [f"{it} is stale" for it in entries(each, "Attributes") if it not in known]
        made_by_users = name not in RESULTS and not issubclass(each, Exception)
        return stale + (faults_of_call(each) if made_by_users else [])
    if inspect.isfunction(each):
        return faults_of_call(each)
    if inspect.isdatadescriptor(each) or hasattr(each, "attrname"):  # A property, cached or not.
        return [] if inspect.getdoc(each) else ["it has no docstring"]
    kinds = PUBLIC[owner].__mro__
    listed = any(member in entries(kind, "Args") + entries(kind, "Attributes") for kind in kinds)
    return [] if listed else ["its class does not describe it"]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_and_its_members_are_documented(name):
    members = [each for each in PUBLIC if each == name or each.startswith(f"{name}.")]
    assert [f"{each}: {fault}" for each in members for fault in faults_of(each)] == []


def test_faults_are_found():
    def careless(rate: float = None, *, steps: int = 1) -> float:  # noqa: RUF013
        """Do something.

        Args:
            rate: Per step.
            duration: It is gone.
        """

    @dataclass(frozen=True)
    class Inheriting(mn.SIR):
        """It leaves out the fields of its parent."""

    assert faults_of_call(careless) == [
        "steps is not in Args",
        "duration is stale",
        "rate shows None, which its type does not allow",
        "Returns is missing or stale",
        "Raises is missing",
    ]
    assert {"r0 is not in Args", "Raises is missing"} < set(faults_of_call(Inheriting))


@pytest.mark.parametrize("source", SOURCES)
def test_sources_are_cited(source):
    names = SOURCES[source].split()
    assert [name for name in names if source not in section(PUBLIC[name], "References")] == []


@pytest.mark.parametrize(
    ("kind", "others"),
    [(mn.SIR, {}), (mn.SIS, {}), (mn.SIRS, {"waning_rate": 1}), (mn.SEIR, {"incubation_rate": 1})],
)
def test_the_recovery_rate_shows_as_required_and_is(kind, others):
    assert "recovery_rate: float = <required>" in str(inspect.signature(kind))
    with pytest.raises(mn.InputError, match="recovery_rate must be given"):
        kind(r0=2, **others)
    assert replace(kind(1, 0.25, **others), r0=2) == kind(2, recovery_rate=0.25, **others)


def test_every_name_is_on_exactly_one_api_page():
    pages = (Path(__file__).parents[1] / "docs" / "api").glob("*.md")
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    assert Counter(re.findall(r"^::: mobnet\.(\S+)$", text, re.MULTILINE)) == Counter(NAMES)
