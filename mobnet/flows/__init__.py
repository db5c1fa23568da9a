"""Flow laws, constraints, fitting, scores and the continuum model."""

from mobnet.flows.generate import flow_graph, flow_matrix
from mobnet.flows.gravity import CompetingDestinations, Gravity
from mobnet.flows.law import FlowLaw
from mobnet.flows.opportunities import (
    ExtendedRadiation,
    InterveningOpportunities,
    OpportunityLaw,
    Radiation,
    RadiationWithSelection,
    Stouffer,
    UniformSelection,
)
from mobnet.flows.pairs import Pairs

__all__ = [
    "CompetingDestinations",
    "ExtendedRadiation",
    "FlowLaw",
    "Gravity",
    "InterveningOpportunities",
    "OpportunityLaw",
    "Pairs",
    "Radiation",
    "RadiationWithSelection",
    "Stouffer",
    "UniformSelection",
    "flow_graph",
    "flow_matrix",
]
