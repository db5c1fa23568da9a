"""The built-in laws by name, for `compare_laws` and the command line."""

from mobnet.flows.gravity import CompetingDestinations, Gravity
from mobnet.flows.law import FlowLaw
from mobnet.flows.opportunities import (
    ExtendedRadiation,
    InterveningOpportunities,
    Radiation,
    RadiationWithSelection,
    Stouffer,
    UniformSelection,
)

LAWS: dict[str, FlowLaw] = {
    "gravity": Gravity(),
    "gravity-exponential": Gravity(c=0.02, decay="exponential"),
    "gravity-stretched": Gravity(c=0.5, decay="stretched"),
    "competing-destinations": CompetingDestinations(),
    "stouffer": Stouffer(),
    "stouffer-home": Stouffer(include_home=True),
    "radiation": Radiation(),
    "radiation-laser": Radiation(include_destination=True),
    "radiation-laser-home": Radiation(include_destination=True, include_home=True),
    "radiation-with-selection": RadiationWithSelection(),
    "extended-radiation": ExtendedRadiation(),
    "intervening-opportunities": InterveningOpportunities(),
    "uniform-selection": UniformSelection(),
}
