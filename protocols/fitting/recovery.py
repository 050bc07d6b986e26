"""Parameter recovery: the circuit makes trials from known parameters, and the fit must find them again."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from protocols.fitting.fit import fit
from protocols.fitting.model import BoundModel
from protocols.fitting.plan import FORMS
from protocols.fitting.simulate import simulate_trials
from protocols.tasks.dots import MONKEY_COHERENCES

TRUE_RANGES = {  # they give accuracies and times like those of people and monkeys
    "reward_ratio": (400, 4000),
    "cost_growth": (2, 30),
    "spike_rate": (50, 250),
    "coherence_gain": (0.8, 2),
    "non_decision": (0.25, 0.45),
    "non_decision_sd": (0.025, 0.08),
    "lapse": (0.01, 0.05),
}
URGENT_RANGES = {name: limits for name, limits in TRUE_RANGES.items() if name != "spike_rate"} | {
    "reward_ratio": (700, 20_000),
    "cost_growth": (1.5, 10),
    "rate_variation": (0.1, 0.4),
    "side_bias": (-0.6, 0.6),
    "side_delay": (-0.05, 0.05),
}
WINDOW, DEADLINE = 3.0, 1.2  # s


def recover(seeds: Iterable[int], trials: int, bootstrap: int, urgent: bool = False) -> pd.DataFrame:
    """For each `seed` and `parameter`: the `true` value, its `estimate`, and the interval from `low` to `high`.

    The model is of the standard form with no bias, or else ``urgent``, with biases and a deadline.
    """
    tables = []
    options: dict[str, Any]
    for seed in seeds:
        random = np.random.default_rng(seed)
        if urgent:
            true = BoundModel(
                **_drawn(URGENT_RANGES, random), **FORMS["urgent"], window=WINDOW, deadline=DEADLINE
            )
            options = {"form": "urgent", "deadline": DEADLINE, "window": WINDOW}
        else:
            true, options = BoundModel(**_drawn(TRUE_RANGES, random), window=WINDOW), {"max_rt": WINDOW}
        table = simulate_trials(true, MONKEY_COHERENCES, trials, seed=seed)
        found = fit(table, bootstrap=bootstrap, seed=seed, **options).parameters.query("role != 'fixed'")
        tables.append(found.assign(true=[getattr(true, name) for name in found["parameter"]], seed=seed))
    return pd.concat(tables)[["seed", "parameter", "true", "estimate", "low", "high", "determined"]]


def _drawn(ranges: dict[str, tuple[float, float]], random: np.random.Generator) -> dict[str, Any]:
    """Evenly in the logarithm, unless the range includes 0."""
    return {
        name: np.exp(random.uniform(*np.log(limits))) if limits[0] > 0 else random.uniform(*limits)
        for name, limits in ranges.items()
    }
