"""All that a sequence of trials allows to be said of it: curves, and a few numbers for the whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from protocols.analysis.choices import choice_statistics, pooled_rate
from protocols.analysis.curves import BINS, binned, confidence_curves, performance, psychometric
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.recordings.parsing.episodes import fill_within, stretches
from protocols.recordings.sequence import TrialSequence

POOLED = "all trials"
MEANS = {
    "correct": "accuracy_overall",
    "rt": "mean_rt",
    "reward": "mean_reward",
    "confidence": "mean_confidence",
}


@dataclass(frozen=True, eq=False)
class Behaviour:
    """``table`` is by strength of evidence, or else by condition. Its first column says which."""

    table: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    overall: dict[str, Any]


class Describer:
    """Describes any of a sequence's rows, with the bins and the meaning of a win that hold for all of them."""

    def __init__(self, sequence: TrialSequence) -> None:
        self.sequence, self.assumptions = sequence, list(sequence.assumptions)
        trials = sequence.trials
        self.key = self._key(trials)
        self.signed = binned(trials["stimulus"]) if {"stimulus", "choice"} <= set(trials) else None
        self.history = self._history(trials)

    def __call__(self, rows: pd.Index | None = None) -> Behaviour:
        def part(whole: Any) -> Any:
            return whole if rows is None else whole[whole.index.isin(rows)]

        trials, key, options = part(self.sequence.trials), part(self.key), self.sequence.options
        answered = trials[["responded", *(name for name in MEANS if name in trials)]][trials["responded"]]
        overall: dict[str, Any] = {"trials": len(trials), "no_response": len(trials) - len(answered)}
        overall |= {MEANS[name]: answered[name].mean() for name in MEANS if name in trials}
        if options:
            counts = np.bincount(trials["choice"].dropna().astype(int), minlength=len(options))
            overall |= {"options": options, "choice_shares": counts / (counts.sum() or np.nan)}
        curves = {}
        if self.signed is not None:
            curves["psychometric"] = psychometric(trials, part(self.signed))
        if "condition" in trials and key.name != "condition":
            curves["conditions"] = performance(trials, trials["condition"], len(options))
        if "confidence" in trials:
            curves["confidence"] = confidence_curves(trials, key)
        if self.history is not None and len(history := part(self.history)):
            overall |= _after_outcomes(history)
            curves |= _learning_curves(history)
        return Behaviour(performance(trials, key, len(options)), curves, overall)

    def _key(self, trials: pd.DataFrame) -> pd.Series:
        if "strength" not in trials:
            pooled = pd.Categorical.from_codes(np.zeros(len(trials), dtype=int), [POOLED])
            key = trials.get("condition", pd.Series(pooled, trials.index, name="condition"))
        else:
            key = binned(trials["strength"]).rename(self.sequence.evidence)
            if key.nunique() < trials["strength"].nunique():
                self.assumptions.append(
                    f"The evidence has many values, so curves have up to {BINS} bins of them."
                )
        if (lacking := key.isna() & trials["responded"]).any():
            self.assumptions.append(
                f"With no {key.name}, {counted(lacking.sum(), 'trial')} (first: row {lacking.idxmax()}) count in "
                "the totals alone."
            )
        return key

    def _history(self, trials: pd.DataFrame) -> pd.DataFrame | None:
        """The trials as `choice_statistics` takes them, each subject's and session's together."""
        if "choice" not in trials or not {"reward", "correct"} & set(trials) or not self.sequence.in_order:
            return None
        history = trials.filter(["choice", "better", "episode"]).assign(rewarded=self._wins(trials))
        history["condition"] = (
            trials["condition"].astype(object).fillna("(none)")
            if "better" in trials and "condition" in trials
            else POOLED
        )
        stretch = stretches(trials)
        history = history.loc[stretch.index].assign(stretch=stretch, place=np.arange(len(stretch)))
        if "better" in history:
            history["better"] = fill_within(history["better"], history["stretch"], history["episode"])
            fixed = (history.groupby("episode")["better"].nunique() <= 1).all()
            if fixed and "block" in trials and "session" not in trials and history["better"].nunique() > 1:
                self.assumptions.append(
                    f"The better option never changes within {shown(self.sequence.columns['block'])}. If blocks are "
                    "the stretches between reversals, give --column block="
                )
        return history

    def _wins(self, trials: pd.DataFrame) -> pd.Series:
        if "reward" not in trials:
            self.assumptions.append("For win-stay and lose-switch, a correct trial is a win.")
            return trials["correct"]
        reward = trials["reward"].where(trials["responded"])
        if reward.min() > 0 and reward.nunique() > 1:
            self.assumptions.append("Every reward is above 0, so a win is one above its subject's mean.")
            usual = (
                reward.groupby(trials["subject"], observed=True).transform("mean")
                if "subject" in trials
                else reward.mean()
            )
            return (reward > usual).astype(float).where(reward.notna())
        return (reward > 0).astype(float).where(reward.notna())


def _after_outcomes(history: pd.DataFrame) -> dict[str, Any]:
    # A group may be scattered, as a condition is, and only trials that followed one another make a pair.
    apart = history["stretch"].diff().ne(0) | history["place"].diff().ne(1)
    statistics = choice_statistics(history[["choice", "rewarded"]].assign(block=apart.cumsum(), condition=0))
    pairs = statistics.groupby("measure")["count"].sum()
    return {
        **{name: pooled_rate(statistics, name) for name in ("win_stay", "lose_switch")},
        "pairs_after_win": pairs.get("win_stay", 0),
        "pairs_after_loss": pairs.get("lose_switch", 0),
    }


def _learning_curves(history: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "better" not in history or not len(known := history[history["better"].notna()]):
        return {}
    if history.groupby("episode")["place"].diff().max() > 1:
        return {}  # a scattered group has no course of its own
    statistics = choice_statistics(known.assign(block=known["episode"]))
    curves = {}
    for measure in ("acquisition", "reversal"):
        if len(rows := statistics[statistics["measure"] == measure]):
            rows = rows.drop(columns="measure").assign(trial=rows["trial"] + (measure == "acquisition"))
            curves[measure] = rows.sort_values(["condition", "trial"], ignore_index=True)
    return curves
