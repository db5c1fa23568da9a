"""Mobility flows, invasion thresholds and epidemics on networks."""

from mobnet import datasets
from mobnet.errors import InputError, MobnetWarning
from mobnet.flows import *
from mobnet.invasion.closures import rank_closures
from mobnet.invasion.distance import arrival_correlation, effective_distance
from mobnet.invasion.results import InvasionThreshold
from mobnet.invasion.risk import invasion_curve, invasion_risk
from mobnet.invasion.threshold import invasion_threshold
from mobnet.io import *
from mobnet.models.diseases import SEIR, SI, SIR, SIRS, SIS
from mobnet.models.interventions import Intervention
from mobnet.models.routed import RoutedTravel
from mobnet.models.transitions import Disease, Infection, Transition
from mobnet.networks.generators import chain, configuration_model, erdos_renyi, lattice
from mobnet.networks.populations import with_populations
from mobnet.simulation.ensembles.ensemble import ensemble
from mobnet.simulation.ensembles.results import Ensemble
from mobnet.simulation.ensembles.sweep import sweep
from mobnet.simulation.recurrent import *
from mobnet.simulation.run import Run
from mobnet.simulation.single import simulate

__version__ = "0.1.0"
