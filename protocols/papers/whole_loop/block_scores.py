"""Each kind of block's test trials beside the exact optimum for that block."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circuits.ideal.dots_optimum import DotsOptimum, guessing_value
from protocols.analysis.priors import posterior, prior_in_spikes
from protocols.comparison.perturbed import indifference, signed_trials
from protocols.papers.whole_loop.loop import DotsSettings, optimum, pool_counts
from protocols.tasks.blocks import BlockKind


@dataclass(frozen=True)
class BlockResult:
    """``trials`` are the test trials of one kind of block."""

    settings: DotsSettings
    kind: BlockKind
    trials: pd.DataFrame
    best: DotsOptimum | None

    @property
    def guessing(self) -> float:
        return guessing_value(self.kind.correct, self.kind.error, self.kind.prior)

    @property
    def optimal(self) -> float:
        return self.best.value if self.best else np.nan

    def expected_rewards(self) -> pd.Series:
        """Each trial's reward, averaged over the direction given MT's spikes: the same mean, with less noise.

        That needs MT to fire as the posterior assumes. Where it may not, all are NaN.
        """
        settings, kind, trials = self.settings, self.kind, self.trials
        told = any(each.population == "mt" or each.when for each in settings.perturbations)
        if settings.mt.shared_noise or settings.lesion.mt or told:
            return pd.Series(np.nan, trials.index)
        spikes = trials[["mt_spikes_0", "mt_spikes_1"]]
        first = posterior(spikes, trials["steps"], *pool_counts(settings), kind.prior)
        choice = trials["choice"].astype(float)
        right = (choice == 0) * first + (choice == 1) * (1 - first)
        return kind.error + right * (kind.correct - kind.error) + kind.sample * trials["steps"]

    def prior_in_spikes(self) -> pd.DataFrame:
        trials = self.trials.dropna(subset="choice")
        return prior_in_spikes(trials.assign(lead=trials["mt_spikes_0"] - trials["mt_spikes_1"], weight=1))

    def optimal_prior_in_spikes(self) -> pd.DataFrame:
        """For the spans of time that the optimal policy would fill in as many trials."""
        assert self.best
        weight = len(self.trials) * np.array(self.best.stopping)
        choice, steps = np.indices(weight.shape)
        columns = {"choice": choice, "steps": steps, "lead": self.best.lead, "weight": weight}
        return prior_in_spikes(pd.DataFrame({name: np.ravel(each) for name, each in columns.items()}))

    def optimal_curves(self) -> pd.DataFrame:
        """By `direction` and `signed` coherence: the share of `first` choices, and the mean `steps` of correct ones."""
        assert self.best
        coherence = np.array(self.settings.coherences)
        return pd.DataFrame(
            {
                "direction": np.repeat([0, 1], coherence.size),
                "signed": np.concatenate([coherence, 0.0 - coherence]),
                "first": np.array(self.best.choices)[:, 0].ravel(),
                "steps": np.array(self.best.choice_steps)[[0, 1], [0, 1]].ravel(),
            }
        )

    def metrics(self) -> dict[str, Any]:
        trials, answered = self.trials, signed_trials(self.trials)
        gain = self.optimal - self.guessing if self.optimal > self.guessing + 1e-6 else np.nan
        scores: dict[str, float] = {}
        for name, rewards in (
            ("optimality", trials["reward"]),
            ("optimality_expected", self.expected_rewards()),
        ):
            scores |= {name: (rewards.mean() - self.guessing) / gain, f"{name}_sem": rewards.sem() / gain}
        return {
            **vars(self.kind),
            "trials": len(trials),
            "reward_per_trial": trials["reward"].mean(),
            "reward_optimal": self.optimal,
            "reward_guessing": self.guessing,
            **scores,
            "accuracy": answered["correct"].mean(),
            "share_direction_0": answered["first"].mean(),
            "indifference": indifference(trials),
            "mean_steps": trials["steps"].mean(),
            "mean_rt": trials["rt"].mean(),
            **{f"rt_choice_{k}": answered["rt"][answered["choice"] == k].mean() for k in (0, 1)},
        }


def block_results(settings: DotsSettings, test: pd.DataFrame) -> list[BlockResult]:
    """One for each kind of block, in the order of `block_kind`. None without blocks."""
    cycle = settings.blocks.cycle(settings.reward)
    return [
        BlockResult(settings, kind, test[test["block_kind"] == number], optimum(settings, kind))
        for number, kind in enumerate(cycle.kinds if cycle else [])
    ]


def block_metrics(results: list[BlockResult]) -> dict[str, Any]:
    return {"blocks": {str(k): each.metrics() for k, each in enumerate(results)}} if results else {}


def reference_rewards(settings: DotsSettings, results: list[BlockResult]) -> tuple[float, float]:
    """What the optimal policy and guessing earn a trial. Blocks count by their test trials."""
    if not results:
        best = optimum(settings)
        return best.value if best else np.nan, guessing_value(settings.reward.correct, settings.reward.error)
    rewards = [(each.optimal, each.guessing) for each in results]
    optimal, guessing = np.average(rewards, axis=0, weights=[len(each.trials) for each in results])
    return optimal, guessing
