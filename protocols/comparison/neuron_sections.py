"""Report sections that set a run's LIP neurons beside recorded ones."""

from collections.abc import Mapping

import numpy as np

from protocols.comparison.lip_neurons import NeuronMatch
from protocols.figures.lip import lip_figure
from protocols.figures.neurons import threshold_figure, variability_figure
from protocols.recordings.parsing.cell_values import counted
from protocols.runs.report import Section

TITLE = "LIP neurons"
LARGEST_SHARED_GAIN = 2


def neuron_sections(
    match: NeuronMatch, metrics: Mapping[str, float], name: str, origin: str
) -> list[Section]:
    if match.obstacle:
        return [Section("lip_neurons", TITLE, f"The model's LIP neurons were not scored. {match.obstacle}")]
    shown = {
        key.removeprefix("lip_"): f"{value:.2f}" if np.isfinite(value) else "unknown"
        for key, value in metrics.items()
    }
    sides = match.model, match.recorded, name
    # On the recording's scale, the curves of much weaker neurons would lie on top of each other.
    one_scale = not abs(metrics["fitted_lip_neurons_gain"]) > LARGEST_SHARED_GAIN
    scale = "" if one_scale else "The model's curves have a scale of their own. "
    averages = (
        f"{_score_text(match, metrics)}\n\n{_sample_text(match)} Rates are as fired, with no gain or offset: "
        f"correct trials, and all at 0%, in 20 ms bins smoothed over 60 ms. {scale}{origin}"
    )
    threshold = (
        "If a saccade starts when LIP reaches a threshold, the rate just before one into the field does not depend "
        f"on coherence. Its standard deviation across coherences, in spikes/s, is {shown['spread_toward']} over all "
        f"the model's recorded neurons and {shown['spread_toward_recorded']} in the recording. Before a saccade away "
        f"it is {shown['spread_away']} and {shown['spread_away_recorded']}. With the fitted gain, the model's are "
        f"{shown['spread_toward_scaled']} and {shown['spread_away_scaled']}. Sampling noise is part of these figures."
        "\n\nThe panels show the sessions described above: correct trials, and all at 0%. C takes reaction times of "
        "450 ms or more. Bars are standard errors over trials."
    )
    variability = (
        f"From 200 ms after the dots on, the mean Fano factor is {shown['fano']} in the model's sessions and "
        f"{shown['fano_recorded']} in the recording. The CV2 of intervals is {shown['cv2']} and "
        f"{shown['cv2_recorded']}. A Poisson process gives 1 for both.\n\nVariances are within neuron and coherence, "
        "over both choices, until 100 ms before the saccade. VarCE (Churchland et al. 2011) is the variance that "
        "spiking alone does not explain: it grows in a straight line if the rate is a random walk, until the "
        "threshold ends the most extreme trials. Its level rests on each neuron's lowest Fano factor, so read its "
        "shape. Intervals and spectra are from 200 ms after the dots to 100 ms before the saccade."
    )
    return [
        Section("lip_neurons", TITLE, averages, lip_figure(*sides, model_smoothing=3, one_scale=one_scale)),
        Section("lip_threshold", "LIP before the saccade", threshold, threshold_figure(*sides, one_scale)),
        Section("lip_variability", "Variability of LIP neurons", variability, variability_figure(*sides)),
    ]


def _score_text(match: NeuronMatch, metrics: Mapping[str, float]) -> str:
    r2, gain, offset = (
        metrics[key] for key in ("lip_neurons_r2", "fitted_lip_neurons_gain", "fitted_lip_neurons_offset")
    )
    if not np.isfinite(r2):
        return (
            "The model's neurons could not be fitted to the recording. That takes a rate that changes, trials of "
            "both choices that last beyond 220 ms at each coherence, and four recorded points in each half."
        )
    dots, saccade, unscaled, ceiling = (
        metrics[f"lip_neurons_r2_{key}"] for key in ("dots", "saccade", "unscaled", "ceiling")
    )
    coherences = ", ".join(f"{100 * each:.3g}" for each in np.unique(match.trains["coherence"]))
    return (
        f"The score takes the mean rate of {counted(match.trains['unit'].nunique(), 'model neuron')} over "
        f"{counted(match.trains['trial'].nunique(), 'trial')} at {coherences}% coherence, aligned to the dots (from "
        f"200 ms on) and to the saccade. One gain ({gain:.2f}) and one offset ({offset:.1f} spikes/s) were fitted to "
        f"half of the recorded trials; no latency or time scale was. On the other half R² is {r2:.2f}, and the noise "
        f"in that half leaves room for about {ceiling:.2f}. R² is {dots:.2f} aligned to the dots, {saccade:.2f} "
        f"aligned to the saccade, and {unscaled:.2f} with no gain or offset."
        + " The gain is negative: these neurons fire less where the model's fire more."
        * bool(gain < 0)
    )


def _sample_text(match: NeuronMatch) -> str:
    sample, sessions = match.sample, match.sample["unit"].nunique()
    text = (
        f"The figures sample the model as the animal was sampled: {counted(sessions, 'session')} of one neuron "
        f"and {counted(len(sample) // sessions, 'trial')}."
    )
    neurons, trials = sample["neuron"].nunique(), sample["trial"].nunique()
    if neurons < sessions or trials < len(sample):
        text += f" Between them they share {counted(neurons, 'neuron')} and {counted(trials, 'trial')}."
    return text
