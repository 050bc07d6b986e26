"""Dopamine responses to rewards of several sizes, cued and uncued, for model and recorded neurons alike."""

import numpy as np
import pandas as pd

from protocols.analysis.activity import Activity, aligned_average

RESPONSE = 0.6  # s from the reward
BASELINE = 1.0  # s before a trial's first event
EDGES = np.arange(-21, 13) / 10  # s from the reward
CONDITION = ["cued", "size"]
SMALL, LARGE = (0.1, 2.5), (10.0, 20.0)  # µl


def reward_tables(events: pd.DataFrame, activity: Activity) -> dict[str, pd.DataFrame]:
    """``events`` has a row for each `unit` and trial: `cued`, `size`, the trial's `onset` and the reward's `time`.

    ``activity`` has one train for each unit. `responses` gives the `rate` after the reward and its change
    from the unit's baseline (`evoked`), as means over units. `averages` pools all trials around the reward.
    """
    units = events["unit"].to_numpy()

    def mean_rate(start: pd.Series, width: float) -> np.ndarray:
        return activity.rate(units, start.to_numpy()[:, None] + width / 2, width)[:, 0]

    rates = events.assign(
        rate=mean_rate(events["time"], RESPONSE), baseline=mean_rate(events["onset"] - BASELINE, BASELINE)
    )
    rates["evoked"] = rates["rate"] - rates.groupby("unit")["baseline"].transform("mean")
    by_unit = rates.groupby([*CONDITION, "unit"])[["rate", "evoked"]].mean().groupby(CONDITION)
    responses = by_unit.mean().assign(sem=by_unit["evoked"].sem(), units=by_unit.size())
    averages = [
        aligned_average(activity, rows["unit"], EDGES, event=rows["time"])[["time", "rate"]].assign(
            cued=cued, size=size
        )
        for (cued, size), rows in events.groupby(CONDITION)
    ]
    nothing = pd.DataFrame(columns=["time", "rate", *CONDITION], dtype=float).astype({"cued": bool})
    return {
        "responses": responses.reset_index(),
        "averages": pd.concat(averages or [nothing], ignore_index=True),
    }


def cue_effect(responses: pd.DataFrame) -> pd.Series:
    """By size, how much less a reward evokes when it is cued."""
    cued, uncued = (
        responses[responses["cued"] == flag].set_index("size")["evoked"] for flag in (True, False)
    )
    return (uncued - cued).dropna()


def saturation(responses: pd.DataFrame) -> float:
    """The response's slope from 10 to 20 µl, over that from 0.1 to 2.5 µl: 1 for a straight line, 0 for a plateau.

    Cued and uncued rewards are averaged, as far as they came in all four sizes. NaN unless the first slope rises.
    """
    evoked = responses.pivot(index="size", columns="cued", values="evoked").reindex([*SMALL, *LARGE])
    evoked = evoked.dropna(axis=1).mean(axis=1)
    small, large = ((evoked[high] - evoked[low]) / (high - low) for low, high in (SMALL, LARGE))
    return float(large / small) if small > 0 else np.nan
