"""Urgency and build-up rates (Fig 6): by Eq. 23, and in the averages of the circuit's and the monkeys' LIP."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circuits.ideal.beta_bound import BetaBound, fit_half_time
from circuits.spool import converted, end_to_end
from protocols.analysis.activity import SampledTrace
from protocols.analysis.lip import AFTER_DOTS, lip_averages
from protocols.analysis.long_tables import probed_trials
from protocols.papers.huang_rao2013.settings import BoundSettings

BUILD_UP = 0.12  # s of decision time, as in the paper
LATENCY = AFTER_DOTS  # real LIP starts to build up when its dip ends
WINDOWS = (40, 100, 200)  # steps; the half-time depends on how much of the curve is fitted


@dataclass(frozen=True)
class Urgency:
    """``rise`` (spikes/s) at 0% coherence by decision ``time`` (s), and ``build_up`` (spikes/s²) by coherence."""

    time: np.ndarray
    rise: np.ndarray
    build_up: pd.Series

    @property
    def hyperbola(self) -> tuple[float, float]:
        """Its half-time (s) and height (spikes/s)."""
        return fit_half_time(self.time, self.rise)

    @property
    def slope(self) -> float:
        """Of the build-up rate on coherence."""
        return _slope(self.build_up.index, self.build_up)

    def metrics(self) -> dict[str, float]:
        return {"urgency_half_time": self.hyperbola[0], "build_up_slope": self.slope}


def exact_urgency(policy: BetaBound, settings: BoundSettings, step: float) -> Urgency:
    """Eq. 23 for the mean estimate, with no trial ending, and a spike every ``step`` seconds.

    The rise saturates within the first 120 ms, so a line held to the baseline (`variant=paper`) is the steeper.
    """
    steps, (alpha, beta) = np.arange(WINDOWS[-1] + 1), policy.prior
    bound = policy.bound(WINDOWS[-1])[0]

    def rise(share: float) -> np.ndarray:
        estimate = (share * steps + alpha) / (steps + alpha + beta)
        return settings.lip.gain * (estimate - bound + beta / (alpha + beta))

    early = steps * step <= BUILD_UP + step / 2
    time, coherences = steps[early] * step, np.array(settings.coherences)
    if settings.variant == "paper":
        rates = [np.linalg.lstsq(time[:, None], rise(share)[early])[0][0] for share in (1 + coherences) / 2]
    else:
        rates = [_slope(time, rise(share)[early]) for share in settings.shares(coherences)]
    return Urgency(steps * step, rise(settings.shares([0.0])[0]), pd.Series(rates, coherences))


def measured_urgency(averages: pd.DataFrame) -> Urgency:
    """From the dots-aligned table of `lip_averages`. Urgency is the mean of both choices at 0%."""
    table = averages.assign(time=averages["time"] - LATENCY).dropna(subset="rate")
    early = table[table["toward"].astype(bool) & table["time"].between(0, BUILD_UP)]
    rates = {each: _slope(rows["time"], rows["rate"]) for each, rows in early.groupby("coherence")}
    both = table[table["coherence"] == 0].groupby("time")["rate"]
    neutral = both.mean()[both.size() == 2]
    rise = neutral[neutral.index > 0] - neutral[(neutral.index > -0.04) & (neutral.index < 0)].mean()
    return Urgency(rise.index.to_numpy(float), rise.to_numpy(float), pd.Series(rates, dtype=float))


def circuit_averages(
    trials: pd.DataFrame, probe: Mapping[str, np.ndarray], settings: BoundSettings
) -> dict[str, pd.DataFrame]:
    """The circuit's LIP through the monkeys' analysis: each channel is a neuron, `LATENCY` late."""
    probed, rows = probed_trials(probe, trials), probe["tick"].size
    neurons = pd.concat(
        [
            probed.assign(first=probed["first"] + side * rows, toward=(probed["choice"] == side).astype(bool))
            for side in range(2)
        ],
        ignore_index=True,
    )
    baseline = settings.lip.baseline * (1 - settings.lesion.lip)
    rates = converted(end_to_end(probe["lip"]), lambda each: baseline + settings.lip.gain * each)
    # A trial's last tick only delivers the outcome.
    trace = SampledTrace(
        rates, neurons["first"].to_numpy(), neurons["ticks"].to_numpy() - 1, settings.step, LATENCY
    )
    return {"dots": lip_averages(neurons, trace), "saccade": lip_averages(neurons, trace, "saccade")}


def _slope(x: pd.Index | pd.Series | np.ndarray, y: pd.Series | np.ndarray) -> float:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = np.isfinite(y)
    return float(np.polyfit(x[known], y[known], 1)[0]) if known.sum() >= 2 else np.nan
