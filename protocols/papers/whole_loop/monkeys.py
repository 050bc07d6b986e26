"""Scores and report sections for a dots run against Roitman & Shadlen's monkeys."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.matching import BehaviourMatch, LIPMatch, match_behaviour, match_lip
from protocols.comparison.sections import behaviour_section, lip_section
from protocols.recordings import roitman
from protocols.runs.record import Run
from protocols.runs.report import Comparison

AT_THE_SACCADE = (
    "Where its bound falls with time, weak coherences end at a lower belief, whereas Roitman & Shadlen's "
    "neurons reach one rate at every coherence."
)


def _match(
    recorded: Mapping[str, pd.DataFrame], trials: pd.DataFrame, probe: Mapping[str, np.ndarray]
) -> tuple[BehaviourMatch, LIPMatch]:
    behaviour = match_behaviour(trials, recorded["behaviour"])
    return behaviour, match_lip(trials, probe, behaviour.timing, recorded)


def score_against(
    recorded: Mapping[str, pd.DataFrame], trials: pd.DataFrame, probe: Mapping[str, np.ndarray]
) -> dict[str, float]:
    behaviour, lip = _match(recorded, trials, probe)
    return behaviour.metrics() | lip.metrics()


def compare_with_monkeys(run: Run) -> Comparison:
    behaviour, lip = _match(roitman.SUMMARY.tables(), run.test_trials, run.traces.under("probe"))
    origin = roitman.SUMMARY.origin()
    sections = [
        behaviour_section(behaviour, "Monkeys", origin),
        lip_section(lip, "54 LIP neurons", origin, AT_THE_SACCADE),
    ]
    return Comparison(behaviour.metrics() | lip.metrics(), sections)
