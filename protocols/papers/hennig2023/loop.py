"""The belief circuit learning a Pavlovian task, and the exact errors that it should reach."""

from typing import Any

import numpy as np
import pandas as pd

from circuits.belief_critic import BeliefCritic
from circuits.ideal.hidden_chain import td_fixed_point
from circuits.ideal.lstd import td_errors
from populations.parameters import Level
from populations.sensory import Sensory
from protocols.analysis.long_tables import tested
from protocols.papers.hennig2023.responses import by_delay
from protocols.papers.hennig2023.sessions import Session
from protocols.papers.hennig2023.settings import CircuitSettings, LearningSettings
from protocols.runs.record import Run
from protocols.runs.rig import Rig
from protocols.tasks.designs import SHORTEST_PAUSE, STEP, Design
from protocols.tasks.pavlovian import PavlovianTask

WIRING = """
task -> sensory pools (mt) -> LIP log-belief -> striatum
                                                  |  ^
                                          value   v  |  plasticity
                                                dopamine (TD error) <- reward
"""


def senses_of(task: PavlovianTask, design: Design, settings: CircuitSettings, level: Level) -> Sensory:
    symbols = len(design.observations)
    return Sensory(settings.mt, symbol=task.symbol, symbols=symbols, level=level, lesion=settings.lesion.mt)


def learn(
    settings: LearningSettings, design: Design, rig: Rig, *, animal: int = 0, keep: str | None = ""
) -> pd.DataFrame:
    """Run the circuit, and return its trials with their `rpe_at_odour` and `rpe_at_reward`."""
    with rig.building(STEP):
        task = PavlovianTask(settings, design)
        senses = senses_of(task, design, settings, rig.level)
        circuit = BeliefCritic(
            settings.circuit(design.has_blocks),
            world=task.world,
            senses=senses.output,
            chain=design.model,
            level=rig.level,
        )
        task.note("rpe", circuit.dopamine.output)
        probes = {
            "symbol": task.symbol,
            "belief": circuit.lip.output,
            "value [reward]": circuit.value,
            "dopamine [reward]": circuit.dopamine.output,
        }
        experiment = rig.compile(task, senses, circuit, probes=probes)
    return task.trial_table(rig.run(experiment, animal=animal, keep=keep))


def exact_weights(design: Design, discount: float) -> np.ndarray:
    return td_fixed_point(design.world, design.model, discount)


def exact_trials(design: Design, trials: pd.DataFrame, discount: float) -> pd.DataFrame:
    """Consecutive ``trials`` with the errors of exact beliefs, at the weights where TD learning settles."""
    session = Session(design, trials)
    values = session.beliefs @ exact_weights(design, discount)
    return session.with_errors(td_errors(values, session.rewards, discount))


def trials_of(delays: np.ndarray, rewards: np.ndarray | float) -> pd.DataFrame:
    return pd.DataFrame({"pause": SHORTEST_PAUSE, "delay": delays, "reward": rewards, "block_trial": 1})


def probed_session(run: Run, design: Design) -> tuple[Session, dict[str, np.ndarray]] | None:
    """The traced test trials and their traces, or None if there are none."""
    probe = run.traces.under("probe")
    trials = run.test_trials[run.test_trials["trial"].isin(probe["trial"])]
    if trials.empty:
        return None
    first = probe["trial"].searchsorted(trials["trial"].iloc[0])
    return Session(design, trials.reset_index(drop=True)), {
        name: each[first:] for name, each in probe.items()
    }


def timing_metrics(trials: pd.DataFrame, design: Design, discount: float) -> dict[str, Any]:
    """The test trials' error at each reward time, beside the exact one."""
    learned = by_delay(tested(trials), design)
    exact = by_delay(exact_trials(design, trials_of(design.delays, 1.0), discount), design)
    return {
        "reward_times": (STEP * design.delays).round(9),
        "rpe_at_reward": learned,
        "rpe_at_reward_exact": exact,
        "rpe_largest_error": np.fmax.reduce(np.abs(learned - exact)),
    }
