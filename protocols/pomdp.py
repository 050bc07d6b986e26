"""The actor-critic circuit learns any POMDP, from a .pomdp file or arrays, beside a solver."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from circuits.ideal.point_based import blind_returns, solve_pomdp
from circuits.ideal.pomdp import POMDP
from populations.errors import InputError
from protocols.papers.any_pomdp.cassandra import read_pomdp
from protocols.papers.any_pomdp.loop import POMDPLoop, POMDPSettings
from protocols.papers.any_pomdp.placement import in_use
from protocols.papers.any_pomdp.report import pomdp_report
from protocols.papers.any_pomdp.stored import store
from protocols.papers.any_pomdp.tiger import tiger
from protocols.papers.any_pomdp.warm_up import WarmUp
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.rig import Rig
from protocols.runs.runner import run

__all__ = ["POMDP", "read_pomdp", "run_pomdp"]

WIRING = """
task -> sensory symbol -> LIP log-belief -> striatum -> GPi/STN softmax -> action -> task
                  last action -> ^            |  ^
                                      value   v  |  plasticity
                                            dopamine (TD error) <- reward
"""


def simulate(settings: POMDPSettings, rig: Rig, problem: POMDP | None = None) -> Outcome:
    problem = problem or (read_pomdp(settings.file) if settings.file else tiger())
    if settings.discount is not None:
        problem = problem.with_discount(settings.discount)
    with rig.building(settings.step):
        loop = POMDPLoop(settings, problem, rig.level, rig.random)
        experiment = rig.compile(*loop.parts, probes=loop.probes())
    warm_up = WarmUp(loop, rig, experiment)
    result = rig.run(experiment, values=warm_up.prepare())
    trials = loop.task.trial_table(result)

    with rig.progress("Running the solver", None):
        solution = solve_pomdp(problem, settings.solver_points)
    store(rig.traces, problem, solution)
    returns, blind = trials["return"][trials["phase"] == "test"], blind_returns(problem).max()
    gap = solution.value - blind
    worth_looking = gap > 1e-7 * problem.reward_range / (1 - problem.discount) + 1e-9 * abs(blind)
    metrics = {
        "return": returns.mean(),
        "return_sem": returns.sem(),
        "return_solver": solution.value,
        "return_blind": blind,
        "optimality": (returns.mean() - blind) / gap if worth_looking else np.nan,
        "belief_points": in_use(rig.traces["weights/striatum/centres"]).sum(),
        "reward_offset": loop.reward_offset,
        "reward_scale": loop.reward_scale,
    }
    if settings.learn_model:
        metrics |= warm_up.assess_model(problem, result)
    return Outcome(trials, metrics)


PROTOCOL = Protocol(
    name="pomdp",
    source="Rao 2010, on any problem in Cassandra's format",
    settings=POMDPSettings,
    simulate=simulate,
    report=pomdp_report,
    wiring=WIRING,
    quick={"train_trials": 1000, "test_trials": 300, "solver_points": 150},
)


def run_pomdp(problem: POMDP, parameters: Mapping[str, Any] | None = None, **options: Any) -> Run:
    """Let the circuit learn a task that is given as arrays.

    ``parameters`` and ``options`` (``level``, ``seed``, ``out`` and the rest) are those of `protocols.run`.
    """
    if not isinstance(problem, POMDP):
        raise InputError(
            f"run_pomdp takes a POMDP, not a {type(problem).__name__}. For a file, use read_pomdp."
        )
    if "file" in (parameters or {}):
        raise InputError("Give run_pomdp a problem or a file, not both.")
    # Otherwise the stored parameters would describe a run of the tiger problem.
    named = {**(parameters or {}), "file": "<arrays>"}
    return run(replace(PROTOCOL, simulate=partial(simulate, problem=problem)), named, **options)


if __name__ == "__main__":
    PROTOCOL.main()
