"""Flow laws, constraints, fitting, scores and the continuum model."""

from mobnet.flows.continuum.collapse import opportunity_distribution
from mobnet.flows.continuum.disc import disc_outflow
from mobnet.flows.continuum.landscape import Landscape
from mobnet.flows.fitting import FlowFit, compare_laws, fit_flows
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
from mobnet.flows.scores import flow_scores

__all__ = [
    "CompetingDestinations",
    "ExtendedRadiation",
    "FlowFit",
    "FlowLaw",
    "Gravity",
    "InterveningOpportunities",
    "Landscape",
    "OpportunityLaw",
    "Pairs",
    "Radiation",
    "RadiationWithSelection",
    "Stouffer",
    "UniformSelection",
    "compare_laws",
    "disc_outflow",
    "fit_flows",
    "flow_graph",
    "flow_matrix",
    "flow_scores",
    "opportunity_distribution",
]
