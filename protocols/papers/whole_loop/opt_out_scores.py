"""The scores of an opt-out run, against the exact optimum and in the terms of Kiani & Shadlen's effects."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from circuits.ideal.opt_out_optimum import OptOutOptimum, solve_opt_out
from protocols.analysis.long_tables import joined, row_blocks, traced_blocks
from protocols.analysis.opt_out import sure_change, waiving_advantage
from protocols.analysis.priors import posterior
from protocols.comparison.perturbed import perturbation_metrics
from protocols.papers.whole_loop.opt_out_loop import OptOutSettings

RESPONSES = ("correct", "sure", "error")
LEAST_GAIN = 1e-3  # of the rewards' range; the share of a smaller gain would be noise


def opt_out_optimum(settings: OptOutSettings) -> OptOutOptimum | None:
    """The best policy for an intact MT. None with shared noise, where the counts no longer say all."""
    if settings.mt.shared_noise:
        return None
    preferred, null = settings.mean_counts().T
    return solve_opt_out(preferred, null, settings.viewing_steps(), settings.reward.sure_worth)


def ticks_before_offer(
    trials: pd.DataFrame, probe: Mapping[str, np.ndarray], settings: OptOutSettings
) -> pd.DataFrame:
    """A row for each traced tick of an answered trial, up to the offer.

    `belief` is LIP's output for direction 0, `toward` that for the motion, and `response` one of `RESPONSES`.
    """

    def before_offer(ticks: pd.DataFrame, answered: pd.DataFrame) -> pd.DataFrame:
        answered = answered.astype({"choice": int}).assign(
            viewing=(answered["duration"] / settings.step).round(),
            response=np.select(
                [answered["sure"] == 1, answered["correct"] == 1], ["sure", "correct"], "error"
            ),
        )
        ticks = ticks.merge(answered.drop(columns="correct").astype({"response": kinds}), on="trial")
        ticks = ticks[ticks["tick"] <= ticks["viewing"] + round(settings.delay / settings.step)]
        return ticks.assign(toward=ticks["belief"].where(ticks["direction"] == 0, ticks["other"]))

    kinds = pd.CategoricalDtype(sorted(RESPONSES))
    columns = {"trial": probe["trial"], "tick": probe["tick"]}
    columns |= zip(
        ("belief", "other", "first", "second"), (*probe["belief"].T[:2], *probe["mt"].T[:2]), strict=True
    )
    trials = trials[["trial", "direction", "duration", "offered", "choice", "sure", "correct"]]
    return joined(before_offer(*each) for each in traced_blocks(pd.DataFrame(columns, copy=False), trials))


def last_ticks(ticks: pd.DataFrame) -> pd.DataFrame:
    ends = joined(rows.drop_duplicates("trial", keep="last") for rows in row_blocks(ticks))
    return ends.drop_duplicates("trial", keep="last")


def opt_out_metrics(
    test: pd.DataFrame, probe: Mapping[str, np.ndarray], settings: OptOutSettings
) -> dict[str, float]:
    best, paid = opt_out_optimum(settings), settings.reward.paid
    optimal, never = (best.value(settings.offer_share), best.value(0)) if best else (np.nan, np.nan)
    reward, ticks = test["reward"].mean(), ticks_before_offer(test, probe, settings)
    offered, chosen = test["offered"] == 1, test["choice"].notna() & (test["sure"] == 0)
    gain = optimal - never
    lip = last_ticks(ticks).query("offered == 1").groupby("response", observed=True)["toward"].mean()
    return {
        "reward_per_trial": reward,
        "reward_per_trial_sem": test["reward"].sem(),
        "reward_optimal": paid(optimal),
        "reward_never_sure": paid(never),
        "reward_guessing": paid(0.5),
        "optimality": (reward - paid(0.5)) / (paid(optimal) - paid(0.5)) if optimal > 0.5 + 1e-6 else np.nan,
        "gain_share": 1 - _regret(ticks, settings) / gain if gain > LEAST_GAIN else np.nan,
        "share_sure": test["sure"][offered].mean(),
        "share_sure_optimal": best.sure.mean() if best else np.nan,
        "sure_change_coherence": sure_change(test, "coherence"),
        "sure_change_duration": sure_change(test, "duration"),
        "accuracy_forced": test["correct"][chosen & ~offered].mean(),
        "accuracy_waived": test["correct"][chosen & offered].mean(),
        "waiving_advantage": waiving_advantage(test),
        **{f"lip_{response}": lip.get(response, np.nan) for response in RESPONSES},
        "cut_trials": test["choice"].isna().sum(),
    } | perturbation_metrics(test[chosen])


def _regret(ticks: pd.DataFrame, settings: OptOutSettings) -> float:
    """What the traced trials' responses are expected to lose against the best ones, given MT's own spikes.

    The luck of the outcomes does not enter, so this is far more precise than a mean of rewards.
    """
    if settings.lesion.mt or any(each.population == "mt" for each in settings.perturbations):
        return np.nan  # the posterior is that of an intact MT
    trials = last_ticks(ticks).set_index("trial")
    sums = [
        rows[rows["tick"].between(1, rows["viewing"])].groupby("trial")[["first", "second"]].sum()
        for rows in row_blocks(ticks)
    ]
    counts = pd.concat(sums).groupby("trial").sum()
    preferred, null = settings.mean_counts().T
    first = posterior(counts.loc[trials.index], trials["viewing"], preferred, null, 0.5)
    sure = settings.reward.sure_worth * trials["offered"]
    expected = np.array([first, 1 - first, sure])
    return float(pd.Series(expected.max(axis=0) - np.choose(trials["choice"], expected)).mean())
