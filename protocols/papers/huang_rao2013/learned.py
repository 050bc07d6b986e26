"""The bound that `random-dots` learns from dopamine, measured as the optimal one for that task is."""

import numpy as np
import pandas as pd

from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.whole_loop.loop import DotsLoop, DotsSettings, optimum
from protocols.runs.finding import find_protocol
from protocols.runs.rig import Rig
from protocols.runs.runner import choose_settings

MOST_TRIALS = 10_000  # traced, to measure the bound
BIN = 4  # steps
FEWEST_CHOICES = 30  # in a bin


def learn_bound(settings: BoundSettings, rig: Rig) -> dict[str, float]:
    """Train `random-dots` with its own defaults, store its bound under ``learned/``, and score it."""
    tests = min(settings.test_trials, MOST_TRIALS)
    changes = {
        "train_trials": settings.train_trials,
        "annealing": settings.annealing,
        "test_trials": tests,
        "record": {"probe_trials": tests, "raster_trials": 0},
    }
    dots = choose_settings(find_protocol("random-dots"), changes, level=rig.level)
    assert isinstance(dots, DotsSettings)
    with rig.building(dots.step):
        loop = DotsLoop(dots, rig.level, timed=False)
        experiment = rig.compile(*loop.parts, probes=loop.probes())
    with rig.progress("Learning the bound of random-dots", None):
        result = rig.run(experiment, animal=1, keep=None)
        best = optimum(dots)
    assert experiment.probes and best
    probe, trials = experiment.probes.read(result), loop.task.trial_table(result)
    steps = trials["steps"].to_numpy()[probe["trial"].astype(int)]
    acting = probe["tick"] <= steps
    belief = probe["belief"] / probe["belief"].sum(axis=1, keepdims=True).clip(1e-12)
    table = measure_bound(probe["tick"][acting], belief.max(axis=1)[acting], probe["action"][acting] > 0)

    optimal = pd.Series(best.bound, dtype=float)
    for name, values in table.items():
        rig.traces.add(f"learned/{name}", values.to_numpy(float), "steps" * (name == "step"))
    rig.traces.add("learned/optimal", optimal)
    rig.traces.add("learned/step_duration", [dots.step], "s")
    binned = optimal.groupby(optimal.index // BIN).mean().reindex(table.index)
    guessing = (dots.reward.correct + dots.reward.error) / 2
    enough = len(table) >= 2
    return {
        "optimality": (trials["reward"][dots.train_trials :].mean() - guessing) / (best.value - guessing),
        "bound_rmse": np.sqrt(((table["bound"] - binned) ** 2).mean()),
        "bound_fall": -np.polyfit(table["step"] * dots.step, table["bound"], 1)[0] if enough else np.nan,
        "optimal_fall": -np.polyfit(table["step"] * dots.step, binned.ffill().bfill().fillna(0), 1)[0]
        if enough
        else np.nan,
    }


def measure_bound(step: np.ndarray, belief: np.ndarray, chose: np.ndarray) -> pd.DataFrame:
    """By time bin: the `bound` that would stop as many ticks as chose, and quartiles of the belief at choice.

    The policy is stochastic, so it has no bound of its own; the quartiles show how sharply it keeps to this one.
    """
    ticks = pd.DataFrame({"step": step, "belief": belief, "chose": chose})
    rows = {
        number: (
            each["step"].mean(),
            each["belief"].quantile(1 - each["chose"].mean()),
            *each["belief"][each["chose"]].quantile([0.25, 0.5, 0.75]),
        )
        for number, each in ticks.groupby(step.astype(int) // BIN)
        if each["chose"].sum() >= FEWEST_CHOICES
    }
    return pd.DataFrame.from_dict(rows, "index", float, ["step", "bound", "low", "median", "high"])
