"""Diffusion models in PyDDM, fitted to a table of `stimulus` (signed coherence), `choice` (0, 1 or NaN) and `rt`.

PyDDM solves for the decisions. The non-decision time and the lapses are added here, so that the first can
depend on the side and the second are exactly those of `beliefloop fit`.
"""

import json
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pyddm
from platformdirs import user_cache_path
from scipy import stats

LAPSE, WINDOW = 0.02, 2.0
GRID, STEP = 0.005, 0.01  # PyDDM's default dt in s, and dx as a share of the bound
STORE = user_cache_path("beliefloop-benchmarks") / "pyddm"

# The value if a form leaves it out, its limits, and the size of a step in the search.
PARAMETERS = {
    "gain": (None, 1, 80, 5),
    "height": (None, 0.2, 5, 0.3),
    "fall": (None, 0, 6, 0.3),
    "leak": (None, -15, 50, 4),
    "delay": (None, 0.05, 0.6, 0.04),
    "spread": (0.002, 0.002, 0.2, 0.02),
    "side_delay": (0.0, -0.2, 0.2, 0.03),
    "drift_bias": (0.0, -3, 3, 0.3),
    "start": (0.0, -0.8, 0.8, 0.1),
    "exponent": (1.0, 0.4, 2.5, 0.2),
    "noise_growth": (0.0, -1.5, 20, 1),
}
# The likelihood has peaks with a strong leak under a low bound, and with little leak under a high one.
STARTS = (
    {"gain": 28, "height": 0.45, "fall": 0.6, "leak": 25, "delay": 0.34, "spread": 0.04},
    {"gain": 20, "height": 0.9, "fall": 0.7, "leak": 5, "delay": 0.3, "spread": 0.03},
    {"gain": 15, "height": 1.9, "fall": 1.5, "leak": -2, "delay": 0.3, "spread": 0.03},
)
COLLAPSES = {"exponential": lambda fallen: np.exp(-fallen), "linear": lambda fallen: 1 - fallen / 3}
TAIL = 0.73  # of an ex-Gaussian's variance


@dataclass(frozen=True)
class Form:
    """``more`` are free beside the gain, the bound's height and fall, the leak and the mean non-decision time."""

    more: tuple[str, ...] = ()
    collapse: str = "exponential"
    delay: str = "log-normal"
    fixed: dict[str, float] = field(default_factory=dict)

    @property
    def free(self) -> tuple[str, ...]:
        return ("gain", "height", "fall", "leak", "delay", *self.more)


def log_density(form: Form, fitted: dict[str, float], trials: pd.DataFrame) -> np.ndarray:
    """For each trial. Where the choice is unknown, it is the mean of the two sides' densities."""
    values = {name: each[0] for name, each in PARAMETERS.items()} | form.fixed | fitted
    delay, spread, later = (values.pop(name) for name in ("delay", "spread", "side_delay"))
    stimuli, level = np.unique(trials["stimulus"], return_inverse=True)
    decided = _decided(tuple(stimuli), form.collapse, **values)
    times, rt = GRID * np.arange(decided.shape[2]), trials["rt"].to_numpy()
    density = np.empty((2, len(trials)))
    for side in (0, 1):
        delays = _delays(form.delay, max(delay + (side - 0.5) * later, 0.02), spread, times)
        for place, row in enumerate(decided[:, side]):
            timed = np.convolve(row, delays)[: times.size]
            density[side, level == place] = np.interp(rt[level == place], times, timed)
    share = trials["choice"].fillna(0.5).to_numpy()
    return np.log((1 - LAPSE) * ((1 - share) * density[0] + share * density[1]) + LAPSE / (2 * WINDOW))


def _delays(shape: str, mean: float, spread: float, times: np.ndarray) -> np.ndarray:
    edges = np.append(0, times + GRID / 2)
    if shape == "log-normal":
        width = np.sqrt(np.log1p((spread / mean) ** 2))
        return np.diff(stats.lognorm.cdf(edges, width, scale=mean * np.exp(-(width**2) / 2)))
    tail, width = spread * np.sqrt([TAIL, 1 - TAIL])
    return np.diff(stats.exponnorm.cdf(edges, tail / width, mean - tail, width))


class _TabledDrift(pyddm.Drift):
    name, required_parameters = "tabled drift", ["push", "pull"]

    def get_drift(self, t: float, x: np.ndarray, **_: Any) -> np.ndarray:
        return self.push[round(t / GRID)] - self.pull[round(t / GRID)] * x


class _TabledNoise(pyddm.Noise):
    name, required_parameters = "tabled noise", ["rows"]

    def get_noise(self, t: float, **_: Any) -> float:
        return self.rows[round(t / GRID)]


class _Start(pyddm.InitialCondition):
    name, required_parameters = "start between two points of the grid", ["place"]

    def get_IC(self, x: np.ndarray, dx: float, **_: Any) -> np.ndarray:
        return np.maximum(1 - np.abs(x - self.place) / dx, 0)


@lru_cache(maxsize=32)
def _decided(stimuli: tuple[float, ...], collapse: str, **values: float) -> np.ndarray:
    """The density of decisions, as (stimulus, side, time).

    Evidence is counted in units of the present bound. The model is the same, but a bound that moves over
    PyDDM's grid would make the likelihood jagged, and the search would stop short of its peak.
    """
    times = GRID * np.arange(round(WINDOW / GRID) + 1)
    bound = values["height"] * np.maximum(COLLAPSES[collapse](values["fall"] * times), 0.01)
    pull = values["leak"] + np.gradient(np.log(bound), GRID)
    densities = []
    for each in stimuli:
        drift = values["gain"] * 0.2 * np.sign(each) * abs(each / 0.2) ** values["exponent"]
        solution = pyddm.Model(
            drift=_TabledDrift(push=(drift + values["drift_bias"]) / bound, pull=pull),
            noise=_TabledNoise(rows=np.sqrt(1 + values["noise_growth"] * abs(each)) / bound),
            IC=_Start(place=values["start"]),
            overlay=pyddm.OverlayNone(),
            T_dur=WINDOW,
            dt=GRID,
            dx=STEP,
        ).solve_numerical_c()
        densities.append([solution.pdf("_bottom"), solution.pdf("_top")])
    return np.array(densities)


def _climb(
    logs: Callable[[np.ndarray], np.ndarray], point: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Damped Newton steps, with the curvature taken from the trials' scores."""
    here, damping, axes = logs(point), 1.0, np.eye(point.size)
    for _ in range(80):
        scores = np.array([(logs(point + 0.005 * each) - here) / 0.005 for each in axes])
        slope = scores.sum(axis=1)
        moves = ~(((point <= low) & (slope < 0)) | ((point >= high) & (slope > 0)))
        for _ in range(8):
            step = np.zeros(point.size)
            step[moves] = np.linalg.solve((scores @ scores.T + damping * axes)[moves][:, moves], slope[moves])
            there = logs(tried := np.clip(point + step / max(1, np.abs(step).max()), low, high))
            if there.sum() > here.sum():
                break
            damping = 6 * damping + 1
        else:
            break
        gained, point, here, damping = there.sum() - here.sum(), tried, there, damping / 5
        if gained < 0.005:
            break
    return point


def _fit(form: Form, trials: pd.DataFrame) -> dict[str, Any]:
    pyddm.set_log_level(logging.ERROR)
    usual, low, high, step = np.array([PARAMETERS[name] for name in form.free], dtype=float).T

    def named(point: np.ndarray) -> dict[str, float]:
        return dict(zip(form.free, (point * step).tolist(), strict=True))

    def logs(point: np.ndarray) -> np.ndarray:
        return log_density(form, named(point), trials)

    began = time.process_time()
    starts = [[each.get(*pair) for pair in zip(form.free, usual, strict=True)] for each in STARTS]
    peaks = [_climb(logs, each / step, low / step, high / step) for each in starts]
    best = max(peaks, key=lambda each: logs(each).sum())
    return {"parameters": named(best), "nll": -logs(best).mean(), "seconds": time.process_time() - began}


def fit_diffusion(form: Form, trials: pd.DataFrame, again: bool = False) -> dict[str, Any]:
    """The `parameters`, the `nll` a trial and the CPU `seconds`, which are kept in the user's cache folder."""
    recipe = repr([version("pyddm"), form, PARAMETERS, STARTS, GRID, STEP, LAPSE, WINDOW, trials.to_csv()])
    path = STORE / f"{sha256(recipe.encode()).hexdigest()[:16]}.json"
    if again or not path.exists():
        STORE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(_fit(form, trials)))
    return json.loads(path.read_text())
