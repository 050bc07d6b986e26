"""The paper's analyses of a network, on one session for fitting and one for scoring."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from circuits.builds.cache import cached_file
from circuits.ideal.lstd import lstd
from circuits.value_rnn.passes import network_activity
from populations.gru_weights import GRUWeights
from protocols.analysis.dynamics import LONGEST, fixed_points, free_run, memory
from protocols.analysis.representation import (
    StateDecoder,
    belief_r2,
    prediction_errors,
    rpe_error,
    with_noise,
)
from protocols.papers.hennig2023.rnn_settings import RNNSettings, Stream
from protocols.papers.hennig2023.sessions import Session
from protocols.tasks.designs import FIRST_REWARD, NOTHING, ODOUR, Design

ASSAY_VERSION = 1  # raise it when an analysis changes, or the cache will serve the old scores
SEARCHES = 20  # starting points for fixed points, after an odour or a reward
RESTING, HOME = 1e-5, 1e-3  # the paper's tolerances for a fixed point and for memory

Pair = tuple[np.ndarray, np.ndarray]


class Assay:
    """All networks of a run meet the same two sessions, which none was trained on."""

    def __init__(self, settings: RNNSettings, design: Design, seed: int) -> None:
        self.design, self.seed = design, seed
        self.discount, self.options = settings.discount, settings.analysis
        random = Stream.SESSIONS.random(seed)
        self.fit, self.test = (Session.draw(design, self.options.trials, random) for _ in range(2))
        self.belief_errors = self.errors((self.fit.beliefs, self.test.beliefs))
        self._power = 0.5 if self.options.squared_distance else 1

    def activity(self, network: GRUWeights, number: int = 0, noise: float | None = None) -> Pair:
        random, gain = (
            Stream.ANALYSIS.random(self.seed, number),
            self.options.noise if noise is None else noise,
        )
        fit, test = (
            with_noise(network_activity(network, each.observations), gain, random)
            for each in (self.fit, self.test)
        )
        return fit, test

    def errors(self, activity: Pair) -> np.ndarray:
        arrival = self.options.reward_on_arrival
        return prediction_errors(
            activity[0], self.fit.rewards, activity[1], self.test.rewards, self.discount, on_arrival=arrival
        )

    def responses(self, activity: Pair) -> pd.DataFrame:
        return self.test.with_errors(self.errors(activity))

    def scores(self, network: GRUWeights, number: int, noise: float | None = None) -> dict[str, float]:
        fit, test, gain = self.fit, self.test, self.options.noise if noise is None else noise
        activity = cache(lambda: self.activity(network, number, gain))

        def regress() -> dict[str, float]:
            r2 = belief_r2(activity()[0], fit.beliefs, activity()[1], test.beliefs)
            return {"rpe_mse": self.rpe_mse(self.errors(activity())), "belief_r2": r2}

        def decode() -> dict[str, float]:
            decoder = StateDecoder.fit(activity()[0][fit.knowable], fit.states[fit.knowable])
            return {
                "log_likelihood": decoder.log_likelihood(
                    activity()[1][test.knowable], test.states[test.knowable]
                )
            }

        decoded = self.options.decoded is None or number < self.options.decoded
        likelihood = (
            self._kept(network, ("decoder", number, gain), decode) if decoded else {"log_likelihood": np.nan}
        )
        return self._kept(network, ("regression", number, gain), regress) | likelihood

    def _kept(
        self, network: GRUWeights, case: tuple, analyse: Callable[[], dict[str, float]]
    ) -> dict[str, float]:
        """Scores go in the cache, as networks do, so that a stopped sweep does not analyse them again."""
        arrays = (
            *network.arrays().values(),
            self.fit.observations,
            self.test.observations,
            self.design.model.moves,
        )
        digest = sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()
        options = self.options.model_dump(exclude={"noise", "decoded"})
        recipe = json.dumps([ASSAY_VERSION, digest, case, options, self.discount, self.seed])

        def make(path: Path) -> None:
            path.write_text(json.dumps(analyse()))

        return json.loads(cached_file("scores", recipe, make)[0].read_text())

    def rpe_mse(self, errors: np.ndarray) -> float:
        bins = self.test.rewards > 0 if self.options.rpe_bins == "rewards" else None
        return rpe_error(errors, self.belief_errors, bins)

    def belief_log_likelihood(self) -> float:
        steps = np.flatnonzero(self.test.knowable)
        return float(np.log(self.test.beliefs[steps, self.test.states[steps]]).mean())

    def with_fitted_readout(self, network: GRUWeights) -> GRUWeights:
        weights = lstd(self.activity(network)[0], self.fit.rewards, self.discount)
        return replace(network, readout=weights[:-1], offset=weights[-1:])

    def rests(self, network: GRUWeights) -> np.ndarray:
        """The network's fixed points, starting with the one nearest to where it waits for an odour."""
        activity = network_activity(network, self.test.observations)
        starts = Stream.ANALYSIS.random(self.seed).choice(
            np.flatnonzero(self.test.symbols != NOTHING), SEARCHES, replace=False
        )
        quiet = partial(network.step, observation=self.design.observations[NOTHING])
        points = fixed_points(activity[starts], quiet, tolerance=RESTING**self._power)
        waiting = activity[self.test.odour_steps - 1].mean(axis=0)
        return points[np.linalg.norm(points - waiting, axis=1).argsort()]

    def response(
        self, network: GRUWeights, start: np.ndarray, symbol: int, steps: int = LONGEST
    ) -> np.ndarray:
        """The trajectory from one symbol on, with nothing after it."""
        observations = self.design.observations
        return free_run(
            partial(network.step, observation=observations[NOTHING]),
            network.step(start, observations[symbol]),
            steps,
        )

    def dynamics(self, network: GRUWeights) -> dict[str, float]:
        rests = self.rests(network)
        odour, reward = (
            memory(self.response(network, rests[0], symbol), rests[0], tolerance=HOME**self._power)
            if len(rests)
            else np.nan
            for symbol in (ODOUR, FIRST_REWARD)
        )
        return {"fixed_points": len(rests), "odour_memory": odour, "reward_memory": reward}

    def everything(self, network: GRUWeights, number: int) -> dict[str, float]:
        return self.scores(network, number) | self._kept(
            network, ("dynamics",), lambda: self.dynamics(network)
        )
