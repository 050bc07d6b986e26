"""A run keeps its problem and the solver's answer, so that its report needs no other file."""

import json
from typing import Any

import numpy as np

from circuits.ideal.point_based import PointBasedSolution
from circuits.ideal.pomdp import POMDP
from protocols.runs.record import Run, Traces

TABLES = ("transitions", "observations", "rewards", "start", "discount")
NAMES = ("state_names", "action_names", "observation_names")


def store(traces: Traces, problem: POMDP, solution: PointBasedSolution) -> None:
    for name in TABLES:
        traces.add(f"problem/{name}", getattr(problem, name))
    names = json.dumps({name: getattr(problem, name) for name in NAMES})
    traces.add("problem/names", np.frombuffer(names.encode(), np.uint8), "bytes of JSON")
    traces.add("solver/vectors", solution.vectors, "reward")
    traces.add("solver/actions", solution.actions)


def stored_problem(run: Run) -> POMDP:
    arrays: dict[str, Any] = run.traces.under("problem")
    return POMDP(**{name: arrays[name][()] for name in TABLES}, **json.loads(arrays["names"].tobytes()))


def stored_solution(run: Run) -> PointBasedSolution:
    return PointBasedSolution(run.metrics["return_solver"], **run.traces.under("solver"))
