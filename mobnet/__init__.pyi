# The public interface. Every name here is kept in all later releases.

from . import datasets, plot
from .analysis.analyze import Analysis, analyze
from .analysis.sweep import sweep
from .calibration.calibrate import calibrate
from .calibration.result import Calibration
from .disease.age_structure import AgeStructured
from .disease.compartmental import SEIR, SI, SIR, SIRS, SIS
from .disease.transitions import Disease, Infection, Transition
from .errors import InputError, MobnetWarning
from .flows.catchments import with_catchments
from .flows.continuum.collapse import opportunity_distribution
from .flows.continuum.disc import disc_outflow
from .flows.continuum.fractal import fractal_dimension
from .flows.continuum.landscape import Landscape
from .flows.fit_result import FlowFit
from .flows.fitting import compare_laws, fit_flows
from .flows.generate import flow_graph, flow_matrix
from .flows.gravity import CompetingDestinations, Gravity
from .flows.law import FlowLaw
from .flows.opportunities import (
    ExtendedRadiation,
    InterveningOpportunities,
    OpportunityLaw,
    Radiation,
    RadiationWithSelection,
    Stouffer,
    UniformSelection,
)
from .flows.pairs import Pairs
from .flows.scores import flow_scores
from .invasion.arrival.forecast import arrival_forecast
from .invasion.arrival.results import ArrivalForecast
from .invasion.distance import arrival_correlation, effective_distance
from .invasion.risk.reach import invasion_reach
from .invasion.risk.sampling import invasion_curve, invasion_risk
from .invasion.thresholds.closures import rank_closures
from .invasion.thresholds.methods import invasion_threshold
from .invasion.thresholds.results import InvasionThreshold
from .io.formats.gexf import write_gexf
from .io.formats.graphml import write_graphml
from .io.openflights import read_openflights
from .io.places import read_distances, read_places
from .io.reading import read_graph
from .io.tables.writing import write_table
from .io.writing import write_graph
from .mobility.commuting import Commuting, DirectCoupling
from .mobility.diffusion import Diffusion
from .mobility.interventions import Intervention
from .mobility.routed import RoutedTravel
from .mobility.routing.loads import link_loads
from .mobility.trips import TripsAndRelocations
from .networks.generators import chain, configuration_model, erdos_renyi, lattice
from .networks.merging import merge_nodes
from .networks.null_models import null_model
from .networks.populations import with_populations
from .networks.traffic import with_traffic
from .simulation.ensembles.ensemble import ensemble
from .simulation.ensembles.results import Ensemble
from .simulation.equations.solution import Solution, solve
from .simulation.equations.stationary import (
    coupling_matrix,
    network_r0,
    numbers_present,
    steady_state,
)
from .simulation.fronts import front_speed, mean_peak_time, measure_front_speed
from .simulation.run import Run
from .simulation.single import simulate

__version__: str

__all__ = [
    "SEIR",
    "SI",
    "SIR",
    "SIRS",
    "SIS",
    "AgeStructured",
    "Analysis",
    "ArrivalForecast",
    "Calibration",
    "Commuting",
    "CompetingDestinations",
    "Diffusion",
    "DirectCoupling",
    "Disease",
    "Ensemble",
    "ExtendedRadiation",
    "FlowFit",
    "FlowLaw",
    "Gravity",
    "Infection",
    "InputError",
    "InterveningOpportunities",
    "Intervention",
    "InvasionThreshold",
    "Landscape",
    "MobnetWarning",
    "OpportunityLaw",
    "Pairs",
    "Radiation",
    "RadiationWithSelection",
    "RoutedTravel",
    "Run",
    "Solution",
    "Stouffer",
    "Transition",
    "TripsAndRelocations",
    "UniformSelection",
    "analyze",
    "arrival_correlation",
    "arrival_forecast",
    "calibrate",
    "chain",
    "compare_laws",
    "configuration_model",
    "coupling_matrix",
    "datasets",
    "disc_outflow",
    "effective_distance",
    "ensemble",
    "erdos_renyi",
    "fit_flows",
    "flow_graph",
    "flow_matrix",
    "flow_scores",
    "fractal_dimension",
    "front_speed",
    "invasion_curve",
    "invasion_reach",
    "invasion_risk",
    "invasion_threshold",
    "lattice",
    "link_loads",
    "mean_peak_time",
    "measure_front_speed",
    "merge_nodes",
    "network_r0",
    "null_model",
    "numbers_present",
    "opportunity_distribution",
    "plot",
    "rank_closures",
    "read_distances",
    "read_graph",
    "read_openflights",
    "read_places",
    "simulate",
    "solve",
    "steady_state",
    "sweep",
    "with_catchments",
    "with_populations",
    "with_traffic",
    "write_gexf",
    "write_graph",
    "write_graphml",
    "write_table",
]
