"""The paper's analyses of the exact solution: the fit to behaviour, and the trade-off of speed and accuracy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from circuits.ideal.beta_bound import BetaBound
from protocols.analysis.behaviour import Timing, fit_timing, rmse
from protocols.papers.huang_rao2013.exact import behaviour, solve
from protocols.papers.huang_rao2013.settings import BoundSettings

RATIOS = (50, 100, 200, 500, 1000, 2000, 5000)
BOUND_STEPS = 200  # shown of each bound, and fitted for its half-time
SEARCHED_RATIOS = np.unique(np.geomspace(50, 5000, 81).round(-1))
HUMAN_RATIOS = {"Normal speed": 450, "Slow and careful": 1250}
HUMAN_TIMING = Timing(0.0077, 0.204)


@dataclass(frozen=True)
class RecordingFit:
    """The exact solution at a recording's coherences. ``printed`` is Eq. 22 with its factor of total rate."""

    model: pd.DataFrame
    recorded: pd.DataFrame
    timing: Timing
    rt_rmse: float
    printed: Timing
    printed_rmse: float
    best_ratio: float

    def metrics(self) -> dict[str, float]:
        return {
            "accuracy_rmse": rmse(self.model["accuracy"], self.recorded["accuracy"]),
            "rt_rmse": self.rt_rmse,
            "fitted_step": self.timing.step,
            "fitted_non_decision": self.timing.non_decision,
            "best_reward_ratio": self.best_ratio,
        }


def fit_recording(policy: BetaBound, settings: BoundSettings, recorded: pd.DataFrame) -> RecordingFit:
    """As in the paper, times are regressed at the coherences above 0, and the ratio is fitted to accuracy."""
    coherences, count, accuracy = (recorded[name].to_numpy() for name in ("coherence", "trials", "accuracy"))
    model, moving = behaviour(policy, settings, coherences), coherences > 0

    def regression(steps: np.ndarray) -> tuple[Timing, float]:
        timing = fit_timing(steps[moving], recorded["rt_correct"][moving])
        return timing, rmse(timing(steps), recorded["rt_correct"])

    def likelihood(ratio: float) -> float:
        expected = behaviour(solve(settings, ratio), settings, coherences)["accuracy"].clip(1e-12, 1 - 1e-12)
        return count @ (xlogy(accuracy, expected) + xlogy(1 - accuracy, 1 - expected))

    steps = model["rt_correct"].to_numpy()
    total_rate = settings.pool_rates(coherences).sum(axis=1) / settings.mt.neurons
    return RecordingFit(
        model,
        recorded,
        *regression(steps),
        *regression(total_rate * steps),
        max(SEARCHED_RATIOS, key=likelihood),
    )


def half_times(settings: BoundSettings) -> np.ndarray:
    """In steps, for each of `RATIOS`."""
    return np.array([solve(settings, ratio).half_time(BOUND_STEPS) for ratio in RATIOS])


def trade_off(settings: BoundSettings, coherences: np.ndarray) -> dict[str, pd.DataFrame]:
    """Exact behaviour under the two instructions of Fig 5b."""
    return {
        name: behaviour(solve(settings, ratio), settings, coherences) for name, ratio in HUMAN_RATIOS.items()
    }
