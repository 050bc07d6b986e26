"""Parameter recovery: the circuit makes trials from known parameters, and the fit must find them again."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from protocols.fitting.fit import fit
from protocols.fitting.model import BoundModel
from protocols.fitting.simulate import simulate_trials
from protocols.tasks.dots import MONKEY_COHERENCES

TRUE_RANGES = {  # drawn evenly in the logarithm; they give accuracies and times like those of people and monkeys
    "reward_ratio": (400, 4000),
    "cost_growth": (2, 30),
    "spike_rate": (50, 250),
    "coherence_gain": (0.8, 2),
    "non_decision": (0.25, 0.45),
    "non_decision_sd": (0.025, 0.08),
    "lapse": (0.01, 0.05),
}
WINDOW = 3.0  # s


def recover(seeds: Iterable[int], trials: int, bootstrap: int) -> pd.DataFrame:
    """For each `seed` and `parameter`: the `true` value, its `estimate`, and the interval from `low` to `high`.

    `given_rate` is the estimate when the spike rate is fixed at its true value.
    """
    tables = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        drawn = {name: np.exp(random.uniform(*np.log(limits))) for name, limits in TRUE_RANGES.items()}
        true = BoundModel(**drawn, window=WINDOW)
        table = simulate_trials(true, MONKEY_COHERENCES, trials, seed=seed)
        found = fit(table, max_rt=WINDOW, bootstrap=bootstrap, seed=seed).parameters
        given = fit(
            table, max_rt=WINDOW, bootstrap=0, seed=seed, fix={"spike_rate": true.spike_rate}
        ).parameters
        found = found.assign(
            true=[getattr(true, name) for name in found["parameter"]], given_rate=given["estimate"], seed=seed
        )
        tables.append(found.query("role != 'fixed'"))
    return pd.concat(tables)[["seed", "parameter", "true", "estimate", "low", "high", "given_rate"]]
