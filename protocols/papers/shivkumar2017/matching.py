"""The models on a recording's own schedules: parameters chosen on half of its blocks, scored on the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from protocols.analysis.choices import HALVES, choice_statistics, rms_difference
from protocols.papers.shivkumar2017.players import Player, new_player
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.runs.rig import Rig
from protocols.tasks.bandit import Bandit

TRIALS = {"rate": 20_000, "spiking": 8000}  # of one simulation
SCORING_ANIMALS = 5  # simulations that are pooled for the held-out scores
STARTS = (0.4, 0.8)  # of the search, as shares of the way through each parameter's candidates
FITTED = ("reversal", "win_stay", "lose_switch")

WINDOWS = (1, 2, 3, 4, 5, 7, 10, 15)
EXPLORATION = (0.0, 0.02, 0.05, 0.1, 0.2, 0.4)
RATES = {
    "action_rate": (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64),
    "value_rate": (0.01, 0.05, 0.2, 0.4, 0.7, 1.0),
}
CANDIDATES: Mapping[str, Mapping[str, Sequence[float]]] = {
    "bayesian": {"window": WINDOWS, "exploration": EXPLORATION},
    "theoretical": {"window": WINDOWS, "exploration": EXPLORATION, "count_cap": (1, 2, 3, 5, 10, 50)},
    "modular": {
        **RATES,
        "feature_rate": (0.01, 0.03, 0.1, 0.3),
        "responsibility_step": (0.03, 0.1, 0.3, 1.0),
    },
    "single": RATES,
    "belief": {"hazard": (0.01, 0.03, 0.06, 0.1, 0.2, 0.3), "temperature": (0.3, 1, 3, 10, 30, 100)},
}


@dataclass(frozen=True, eq=False)
class Match:
    chosen: dict[str, float]
    statistics: pd.DataFrame  # on the held-out blocks' schedules


def mismatch(model: pd.DataFrame, recorded: pd.DataFrame) -> float:
    """The root mean square of the three differences that parameters are chosen by, of those that exist."""
    differences = pd.Series([rms_difference(model, recorded, measure) for measure in FITTED])
    return float(np.sqrt((differences**2).mean()))


def lay_out(schedule: pd.DataFrame, trials: int, random: np.random.Generator) -> pd.DataFrame:
    """The epochs of one half's blocks, in random order and with random better options, to fill ``trials``."""
    designs = [rows for _, rows in schedule.groupby("design")]
    deck = np.repeat(np.arange(len(designs)), [rows["blocks"].iloc[0] for rows in designs])
    rounds = -(-trials // int((schedule["blocks"] * schedule["trials"]).sum()))
    order = pd.DataFrame({"design": np.concatenate([random.permutation(deck) for _ in range(rounds)])})
    order = order.assign(
        block=order.index, turn=random.integers(schedule["options"].iloc[0], size=len(order))
    )
    epochs = order.merge(schedule.reset_index(names="place"), on="design").sort_values(["block", "place"])
    epochs["better"] = (epochs["better"] + epochs["turn"]) % epochs["options"]
    return epochs[epochs["trials"].cumsum() - epochs["trials"] < trials].reset_index(drop=True)


def _payoffs(epochs: pd.DataFrame) -> np.ndarray:
    best = epochs["better"].to_numpy()[:, None] == np.arange(epochs["options"].iloc[0])
    return np.where(best, epochs[["p_better"]], epochs[["p_worse"]])


def descend(loss: Callable[..., float], candidates: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Change one parameter at a time for as long as that lowers the loss. The best of several `STARTS` wins."""
    remembered = cache(loss)

    def lowest(points: Iterable[dict[str, float]]) -> dict[str, float]:
        return min(points, key=lambda point: remembered(**point))

    def settle(point: dict[str, float]) -> dict[str, float]:
        before = point
        for name, values in candidates.items():
            point = lowest([point, *({**point, name: value} for value in values)])
        return point if point == before else settle(point)

    return lowest(
        settle({name: values[int(start * len(values))] for name, values in candidates.items()})
        for start in STARTS
    )


class Matcher:
    """``tables`` are a recording's `choice_tables`. A model starts afresh in every block."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], settings: ReversalSettings, rig: Rig) -> None:
        self.rig, self.trials = rig, TRIALS[rig.level]
        self.settings = settings.but(train_trials=self.trials, test_trials=0, perturbations=(), annealing=0)
        statistics, schedule = tables["statistics"], tables["schedule"]
        self.recorded = {half: statistics[statistics["half"] == half].drop(columns="half") for half in HALVES}
        self._schedules = {half: schedule[schedule["half"] == half] for half in HALVES}
        self._fitting = [lay_out(self._schedules["fit"], self.trials, rig.random)]
        self._scoring = [
            lay_out(self._schedules["held_out"], self.trials, rig.random) for _ in range(SCORING_ANIMALS)
        ]
        self._epochs = max(map(len, self._fitting + self._scoring))
        fit = self._schedules["fit"]
        high, low = np.average(fit[["p_better", "p_worse"]], axis=0, weights=fit["blocks"] * fit["trials"])
        success = np.where(np.eye(fit["options"].iloc[0]), high, low)
        self._told = cache(lambda hazard: self.settings.knowledge(success, hazard))

    def match(self, model: str) -> Match:
        player = new_player(model, self.settings, self.rig)
        chosen = descend(
            lambda **knobs: mismatch(self._simulate(player, self._fitting, knobs), self.recorded["fit"]),
            CANDIDATES[model],
        )
        return Match(chosen, self._simulate(player, self._scoring, chosen))

    def _simulate(
        self, player: Player, layouts: list[pd.DataFrame], knobs: Mapping[str, float]
    ) -> pd.DataFrame:
        knobs = dict(knobs)
        told, played = self._told(knobs.pop("hazard", 0.0)), []
        for number, epochs in enumerate(layouts):
            # Epochs that are never reached pad every layout to one size, so that one build serves them all.
            padded = epochs.iloc[np.minimum(np.arange(self._epochs), len(epochs) - 1)]
            bandit = Bandit.of(padded["trials"], _payoffs(padded), fresh=padded["block"].diff() != 0)
            player.prepare(bandit, told)
            sessions = player.play(bandit, 1, knobs)
            trials = padded[["block", "condition", "better"]].iloc[bandit.timeline(self.settings)[0]]
            played.append(
                trials.assign(
                    block=trials["block"] + number * self._epochs,
                    choice=sessions.choice[0],
                    rewarded=sessions.rewarded[0],
                )
            )
        return choice_statistics(pd.concat(played, ignore_index=True))
