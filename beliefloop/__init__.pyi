from circuits.actor_critic import ActorCritic, ActorCriticParameters
from circuits.basal_ganglia import BasalGanglia, BasalGangliaParameters
from circuits.recorder import Recorder, SpikeRecorder
from circuits.standalone import Standalone
from populations.actor import Actor, ActorParameters
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.critic import Critic, CriticParameters
from populations.dopamine import Dopamine, DopamineParameters
from populations.errors import BeliefloopError, InputError, SimulationError
from populations.gpi_stn import Pallidum, PallidumParameters
from populations.lip import LIP, LIPParameters
from populations.mt import MT, MTParameters
from populations.nuclei.afferents import AfferentParameters, Afferents
from populations.nuclei.chain import Chain, ChainParameters
from populations.nuclei.lip import RecurrentLIP, RecurrentLIPParameters
from populations.nuclei.midbrain import DopamineLoop, DopamineLoopParameters
from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus
from populations.nuclei.own_neurons import OwnNeurons
from populations.nuclei.pallidum import PallidalLoop, PallidalLoopParameters
from populations.nuclei.projection import Projection
from populations.nuclei.striatum import ActionStriatum, ActionStriatumParameters
from populations.parameters import Level, Parameters, PoolParameters, parameter
from populations.part import Part
from populations.population import Population
from populations.port import Port
from populations.sensory import Sensory, SensoryParameters
from populations.striatum_rbf import StriatumParameters, StriatumRBF
from populations.tick import Stage
from populations.time_cells import TimeCellParameters, TimeCells
from protocols.comparison.compare import compare
from protocols.comparison.summarize import summarize
from protocols.figures.style import label, panels
from protocols.fitting.fit import fit
from protocols.fitting.learning.result import LearningFit
from protocols.fitting.simulate import simulate_trials
from protocols.pomdp import POMDP, read_pomdp, run_pomdp
from protocols.recordings.datasets import fetch
from protocols.recordings.recording import Recording, load_recording
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.table_options import TableOptions
from protocols.regressors.replay import replay
from protocols.runs.catalogue import list_protocols
from protocols.runs.description import show
from protocols.runs.folder import load_run
from protocols.runs.nwb_export import export
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.replays.folder import load_replay
from protocols.runs.replays.record import Replay
from protocols.runs.report import Comparison, Section
from protocols.runs.rig import Rig
from protocols.runs.runner import run
from protocols.sweeps.sweep import sweep
from protocols.tasks.dots import DotsRewards, DotsTask
from protocols.tasks.perturbation import Perturbation
from protocols.tasks.trial_task import Schedule, TrialTask

__all__ = [
    "LIP",
    "MT",
    "POMDP",
    "ActionStriatum",
    "ActionStriatumParameters",
    "Actor",
    "ActorCritic",
    "ActorCriticParameters",
    "ActorParameters",
    "AfferentParameters",
    "Afferents",
    "BasalGanglia",
    "BasalGangliaParameters",
    "Basis",
    "BeliefModel",
    "BeliefloopError",
    "Chain",
    "ChainParameters",
    "Comparison",
    "Critic",
    "CriticParameters",
    "Dopamine",
    "DopamineLoop",
    "DopamineLoopParameters",
    "DopamineParameters",
    "DotsRewards",
    "DotsTask",
    "InputError",
    "LIPParameters",
    "LearningFit",
    "Level",
    "MTParameters",
    "NeuronParameters",
    "Nucleus",
    "Outcome",
    "OwnNeurons",
    "PallidalLoop",
    "PallidalLoopParameters",
    "Pallidum",
    "PallidumParameters",
    "Parameters",
    "Part",
    "Perturbation",
    "PoolParameters",
    "Population",
    "Port",
    "Projection",
    "Protocol",
    "Recorder",
    "Recording",
    "RecurrentLIP",
    "RecurrentLIPParameters",
    "Replay",
    "Rig",
    "Run",
    "Schedule",
    "Section",
    "Sensory",
    "SensoryParameters",
    "SimulationError",
    "SpikeOptions",
    "SpikeRecorder",
    "Stage",
    "Standalone",
    "StriatumParameters",
    "StriatumRBF",
    "TableOptions",
    "TimeCellParameters",
    "TimeCells",
    "TrialTask",
    "__version__",
    "compare",
    "export",
    "fetch",
    "fit",
    "label",
    "list_protocols",
    "load_recording",
    "load_replay",
    "load_run",
    "panels",
    "parameter",
    "read_pomdp",
    "replay",
    "run",
    "run_pomdp",
    "show",
    "simulate_trials",
    "summarize",
    "sweep",
]

__version__: str
