"""Brian2 circuit models of deciding and learning under uncertainty, beside real recordings.

Everything that a script needs is here: ``import beliefloop as bl``. Names load on first use, so the import is quick.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

# A lab that writes protocols may well have a module of that name.
_found = getattr(_find_spec("protocols"), "origin", None)
if _found and _Path(_found).resolve().parents[1] != _Path(__file__).resolve().parents[1]:
    raise ImportError(f"{_found} hides beliefloop's package 'protocols'. Give it another name.")

# __init__.pyi repeats these for editors and type checkers.
_HOMES = {
    "protocols": (
        "Run",
        "compare",
        "export",
        "fetch",
        "fit",
        "list_protocols",
        "load_run",
        "replay",
        "run",
        "show",
        "summarize",
        "sweep",
    ),
    "protocols.recordings.recording": ("Recording", "load_recording"),
    "protocols.recordings.table_options": ("TableOptions",),
    "protocols.recordings.spike_options": ("SpikeOptions",),
    "protocols.runs.protocol": ("Protocol",),
    "protocols.runs.replays.record": ("Replay",),
    "protocols.runs.replays.folder": ("load_replay",),
    "protocols.runs.rig": ("Rig",),
    "protocols.runs.record": ("Outcome",),
    "protocols.runs.report": ("Comparison", "Section"),
    "protocols.tasks.trial_task": ("Schedule", "TrialTask"),
    "protocols.tasks.dots": ("DotsRewards", "DotsTask"),
    "protocols.tasks.perturbation": ("Perturbation",),
    "protocols.figures.style": ("label", "panels"),
    "protocols.pomdp": ("POMDP", "read_pomdp", "run_pomdp"),
    "protocols.fitting.learning.result": ("LearningFit",),
    "protocols.fitting.simulate": ("simulate_trials",),
    "circuits.actor_critic": ("ActorCritic", "ActorCriticParameters"),
    "circuits.recorder": ("Recorder", "SpikeRecorder"),
    "circuits.standalone": ("Standalone",),
    "populations.actor": ("Actor", "ActorParameters"),
    "populations.basis": ("Basis",),
    "populations.belief_model": ("BeliefModel",),
    "populations.critic": ("Critic", "CriticParameters"),
    "populations.dopamine": ("Dopamine", "DopamineParameters"),
    "populations.errors": ("BeliefloopError", "InputError", "SimulationError"),
    "populations.gpi_stn": ("Pallidum", "PallidumParameters"),
    "populations.lip": ("LIP", "LIPParameters"),
    "populations.mt": ("MT", "MTParameters"),
    "circuits.basal_ganglia": ("BasalGanglia", "BasalGangliaParameters"),
    "populations.nuclei.afferents": ("AfferentParameters", "Afferents"),
    "populations.nuclei.chain": ("Chain", "ChainParameters"),
    "populations.nuclei.lip": ("RecurrentLIP", "RecurrentLIPParameters"),
    "populations.nuclei.midbrain": ("DopamineLoop", "DopamineLoopParameters"),
    "populations.nuclei.neuron": ("NeuronParameters",),
    "populations.nuclei.nucleus": ("Nucleus",),
    "populations.nuclei.own_neurons": ("OwnNeurons",),
    "populations.nuclei.pallidum": ("PallidalLoop", "PallidalLoopParameters"),
    "populations.nuclei.projection": ("Projection",),
    "populations.nuclei.striatum": ("ActionStriatum", "ActionStriatumParameters"),
    "populations.parameters": ("Level", "Parameters", "PoolParameters", "parameter"),
    "populations.part": ("Part",),
    "populations.population": ("Population",),
    "populations.port": ("Port",),
    "populations.sensory": ("Sensory", "SensoryParameters"),
    "populations.striatum_rbf": ("StriatumParameters", "StriatumRBF"),
    "populations.tick": ("Stage",),
    "populations.time_cells": ("TimeCellParameters", "TimeCells"),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = [*sorted(_HOME_OF), "__version__"]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("beliefloop")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'beliefloop' has no attribute {name!r}")
    return getattr(_import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
