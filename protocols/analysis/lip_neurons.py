"""Model LIP neurons against recorded ones: sampling them alike, and scoring their averages in real time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.behaviour import r_squared
from protocols.analysis.lip import AFTER_DOTS, BIN, KEYS, lip_averages
from protocols.analysis.threshold import threshold_tables
from protocols.analysis.variability import variability_tables

SCORED = {"dots": "", "saccade": "_saccade"}  # each alignment's ending, in the names of `lip_tables`


def neuron_tables(trials: pd.DataFrame, spikes: SpikeTrains) -> dict[str, pd.DataFrame]:
    """Every measure but the averages by coherence. `sampling` says how many `units` gave how many `trains`."""
    sampling = pd.DataFrame({"units": [trials["unit"].nunique()], "trains": len(trials)})
    return {"sampling": sampling, **threshold_tables(trials, spikes), **variability_tables(trials, spikes)}


def as_sessions(trains: pd.DataFrame, sessions: int, length: int) -> pd.DataFrame:
    """From neurons recorded together, ``sessions`` of one neuron and ``length`` successive trials each.

    `unit` then numbers the session, and `neuron` is the unit that it was. Sessions take neurons and stretches
    of trials in turn, and no train twice: if the trains run out, there are fewer sessions or shorter ones.
    """
    trial, numbers = pd.factorize(trains["trial"], sort=True)
    neuron, names = pd.factorize(trains["unit"], sort=True)
    length, neurons = min(length, len(numbers)), min(sessions, len(names))
    stretches = len(numbers) // length
    session = np.arange(min(sessions, stretches * neurons))
    # Once both turns have come round together, the neurons move on by one.
    turn = (session + session // np.lcm(stretches, neurons)) % neurons
    session_of = np.full((len(names), stretches + 1), -1)
    session_of[turn * len(names) // neurons, session % stretches] = session
    sampled = trains.assign(neuron=trains["unit"], unit=session_of[neuron, trial // length])
    return sampled[sampled["unit"] >= 0]


def paired_points(
    recorded: Mapping[str, pd.DataFrame], trains: pd.DataFrame, spikes: SpikeTrains
) -> pd.DataFrame:
    """The recorded `rate` and the `model`'s, at each scored point of each `half` and `align`.

    ``recorded`` is from `lip_tables`. Where the model has no trial left, its nearest average stands.
    """
    tables = []
    for align, ending in SCORED.items():
        points = pd.concat(
            [recorded[f"{half}_half{ending}"].assign(half=half, align=align) for half in ("fitted", "scored")]
        ).round({"coherence": 6})
        points = points[points["coherence"].isin(trains["coherence"].round(6))].dropna()
        if align == "dots":
            points = points[points["time"] > AFTER_DOTS]
        if len(points):
            model = lip_averages(trains, spikes, align, points["time"].abs().max() + BIN)  # type: ignore[arg-type]
            curves = model.groupby(KEYS[:2])["rate"]
            model = model.assign(model=curves.ffill() if align == "dots" else curves.bfill())
            model = model.round({"coherence": 6}).astype({"toward": bool})
            tables.append(points.merge(model[[*KEYS, "model"]], on=KEYS, how="left"))
    columns = ["half", "align", *KEYS, "rate", "model"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)


def score_points(points: pd.DataFrame, held_out: bool = True) -> dict[str, float]:
    """One gain and one offset, from the fitted half of `paired_points`. Without ``held_out``, only it is scored."""
    fitted, scored = (points[points["half"] == half] for half in ("fitted", "scored"))
    gain = offset = np.nan
    if (
        min(len(fitted), len(scored)) >= 4
        and points["model"].notna().all()
        and np.ptp(fitted["model"]) > 1e-9
    ):
        gain, offset = np.polyfit(fitted["model"], fitted["rate"], 1)

    def scores(half: pd.DataFrame, ending: str) -> dict[str, float]:
        parts = {"": half} | {f"_{align}": half[half["align"] == align] for align in SCORED}
        return {
            f"lip_neurons_r2{name}{ending}": r_squared(offset + gain * part["model"], part["rate"])
            for name, part in parts.items()
        } | {f"lip_neurons_r2_unscaled{ending}": r_squared(half["model"], half["rate"])}

    metrics = scores(fitted, "_fitted")
    metrics |= {"fitted_lip_neurons_gain": float(gain), "fitted_lip_neurons_offset": float(offset)}
    if not held_out:
        return metrics
    both = fitted.merge(scored, on=["align", *KEYS])
    ceiling = both["rate_x"].corr(both["rate_y"]) if len(both) >= 4 else np.nan
    return scores(scored, "") | {"lip_neurons_r2_ceiling": float(ceiling)} | metrics
