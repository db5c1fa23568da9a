"""Mobility flows, invasion thresholds and epidemics on networks."""

from mobnet import datasets
from mobnet.errors import InputError, MobnetWarning
from mobnet.flows import *
from mobnet.io import *
from mobnet.models.diseases import SEIR, SI, SIR, SIRS, SIS
from mobnet.models.interventions import Intervention
from mobnet.models.routed import RoutedTravel
from mobnet.models.transitions import Disease, Infection, Transition
from mobnet.networks.generators import chain, configuration_model, erdos_renyi, lattice
from mobnet.networks.populations import with_populations
from mobnet.simulation.recurrent import *
from mobnet.simulation.run import Run
from mobnet.simulation.single import simulate
from mobnet.invasion.closures import rank_closures
from mobnet.invasion.results import InvasionThreshold
from mobnet.invasion.risk import invasion_risk
from mobnet.invasion.threshold import invasion_threshold

__version__ = "0.1.0"
