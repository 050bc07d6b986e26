"""A run's LIP neurons beside recorded ones. Both go through the same analysis, in real time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.lip import AFTER_DOTS, averaged_trials, lip_averages
from protocols.analysis.lip_neurons import as_sessions, neuron_tables, paired_points, score_points
from protocols.analysis.threshold import convergence, spread
from protocols.comparison.electrode import model_lip

FEWEST_TRIALS = 20  # at each coherence


@dataclass(frozen=True, eq=False)
class NeuronMatch:
    """``trains`` and ``spikes`` are the model's. ``recorded`` joins `lip_tables` and `neuron_tables`.

    ``obstacle`` says why nothing can be scored, and ``trains`` is then empty.
    """

    trains: pd.DataFrame
    spikes: SpikeTrains
    recorded: Mapping[str, pd.DataFrame]
    obstacle: str

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The trains that the experimenter would have had."""
        units, trains = self.recorded["sampling"].iloc[0][["units", "trains"]]
        return self.trains if self.obstacle else as_sessions(self.trains, int(units), round(trains / units))

    @cached_property
    def model(self) -> dict[str, pd.DataFrame]:
        """The tables of the ``sample``, as ``recorded`` has them."""
        return {
            "dots": lip_averages(self.sample, self.spikes),
            "saccade": lip_averages(self.sample, self.spikes, "saccade"),
            **neuron_tables(self.sample, self.spikes),
        }

    def metrics(self, held_out: bool = True) -> dict[str, float]:
        """Without ``held_out``, nothing that depends on the held-out half of the recorded trials."""
        metrics = score_points(paired_points(self.recorded, self.trains, self.spikes), held_out)
        sides = {"": self.model | {"convergence": convergence(self.trains, self.spikes)}}
        if held_out:
            sides["_recorded"] = dict(self.recorded)
        for ending, tables in sides.items():
            counts = tables["counts"]
            metrics |= {
                f"lip_spread_toward{ending}": spread(tables["convergence"], True),
                f"lip_spread_away{ending}": spread(tables["convergence"], False),
                f"lip_fano{ending}": float(counts["fano"][counts["time"] >= AFTER_DOTS].mean()),
                f"lip_cv2{ending}": float(tables["irregularity"]["cv2"].iloc[0]),
            }
        # Weak neurons have a small spread without converging at all.
        gain = abs(metrics["fitted_lip_neurons_gain"])
        return metrics | {
            f"lip_spread_{way}_scaled": gain * metrics[f"lip_spread_{way}"] for way in ("toward", "away")
        }


def match_neurons(
    trials: pd.DataFrame,
    traces: Mapping[str, np.ndarray],
    recorded: Mapping[str, pd.DataFrame],
    directions: int = 2,
) -> NeuronMatch:
    """Only the coherences that both sides have are used of the model's ``trials``."""
    shared = trials[trials["coherence"].round(6).isin(recorded["dots"]["coherence"].round(6))]
    trains, spikes = model_lip(shared, traces, directions)
    counts = averaged_trials(trains).groupby("coherence")["trial"].nunique()
    counts = counts.reindex(shared["coherence"].unique(), fill_value=0)
    obstacle = ""
    if shared.empty:
        obstacle = "The run has no trial at a coherence of the recorded averages."
    elif counts.min() < FEWEST_TRIALS:
        obstacle = (
            f"Too few trials have LIP spikes. A score takes {FEWEST_TRIALS} correct trials at each coherence (any "
            f"at 0%), and {100 * counts.idxmin():.3g}% has {counts.min()}. Run it again with more test trials "
            "recorded (record.raster_trials)."
        )
    return NeuronMatch(trains[:0] if obstacle else trains, spikes, recorded, obstacle)
