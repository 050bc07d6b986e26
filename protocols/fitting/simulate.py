"""Trials from a fitted model, decided by the Brian2 circuit."""

import pandas as pd
from numpy.typing import ArrayLike

from populations.parameters import Level
from protocols.fitting.model import BoundModel
from protocols.papers.huang_rao2013.exact import solve
from protocols.papers.huang_rao2013.loop import BoundLoop
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.runs.rig import Rig
from protocols.runs.settings import resolve

__all__ = ["simulate_trials"]


def simulate_trials(
    model: BoundModel, coherences: ArrayLike, trials: int, *, seed: int = 0, level: Level = "rate"
) -> pd.DataFrame:
    """`coherence`, `correct` and `rt` (s), as `fit` reads them. Lapses replace their share of the circuit's trials.

    A biased model's table has `direction` and `choice` too, in which 1 is the second option. A trial that
    misses the model's deadline has no outcome and no time.
    """
    changes = {"test_trials": trials, "record.raster_trials": 0}
    settings, rig = resolve(BoundSettings, model.circuit_parameters(coherences), changes), Rig(level, seed)
    with rig.building(settings.step):
        loop = BoundLoop(settings, solve(settings), level)
        experiment = rig.compile(*loop.parts)
    made = loop.trial_table(rig.run(experiment, keep=None), rig.random)
    table = made[["coherence", "correct", "rt"]].copy()
    lapses = rig.random.random(trials) < model.lapse
    table.loc[lapses, "correct"] = rig.random.integers(2, size=lapses.sum())
    table.loc[lapses, "rt"] = rig.random.uniform(0, model.window, lapses.sum())
    if model.deadline:
        table["rt"] = table["rt"].where(table["rt"] <= model.deadline)
        table["correct"] = table["correct"].where(table["rt"].notna())
    if model.biased:
        table["direction"] = direction = made["direction"]
        table["choice"] = direction.where(table["correct"] == 1, 1 - direction).where(table["rt"].notna())
    return table
