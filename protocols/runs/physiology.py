"""What every run of integrate-and-fire neurons reports: resting rates, the STN's spectrum, and rasters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from protocols.analysis.rates import mean_rates, pauses
from protocols.analysis.spectra import BETA, band_power, peak_frequency, population_spectrum
from protocols.figures.style import GREY, MODEL, label, panels
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.runs.traces import REGIONS, spiking_populations

SEGMENT = 0.5  # s, which gives a spectrum in steps of 2 Hz
HIGHEST_SHOWN = 100  # Hz
# Spikes/s between trials, in awake animals.
USUAL = {
    "lip": "5 to 45",
    **dict.fromkeys(("d1", "d2", "fields", "critic"), "under 5"),
    "dopamine": "2 to 10",
    "stn": "10 to 35",
    **dict.fromkeys(("gpe", "gpi"), "40 to 100"),
}


def resting_metrics(trials: pd.DataFrame, traces: Mapping[str, np.ndarray]) -> dict[str, Any]:
    metrics: dict[str, Any] = {"rates_between_trials": mean_rates(traces, pauses(trials))}
    if "spikes/stn/time" in traces:
        spectrum = stn_spectrum(trials, traces)
        metrics |= {"stn_beta_power": band_power(spectrum), "stn_peak_frequency": peak_frequency(spectrum)}
    return metrics


def stn_spectrum(trials: pd.DataFrame, traces: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Of the recorded STN neurons' summed spikes, in the pauses after the recorded trials."""
    recorded = pauses(trials)[traces["raster_trials"][traces["raster_trials"] < len(trials) - 1]]
    return population_spectrum(traces["spikes/stn/time"], recorded, SEGMENT)


def physiology_sections(run: Run, seconds: float = 6.0) -> list[Section]:
    rates = run.metrics["rates_between_trials"]
    if not np.size(run.traces.get("raster_trials", ())):
        return []
    rows = [
        (
            REGIONS.get(name, name),
            run.traces[f"spikes/{name}/channel_of_neuron"].size,
            rates[name],
            USUAL.get(name, ""),
        )
        for name in spiking_populations(run.traces)
    ]
    table = pd.DataFrame(
        rows, columns=["Population", "Neurons recorded", "Spikes/s", "Usual in awake animals"]
    )
    text = (
        "Mean rates in the pauses between the recorded trials. Each nucleus's tonic drive is set from its parameters "
        "by mean-field theory, for a whole circuit: lesions and depletion are not made up for."
    )
    sections = [Section("resting_rates", "Rates between trials", text, table=table)]
    if run.metrics.get("stn_beta_power") is not None and np.isfinite(run.metrics["stn_beta_power"]):
        sections.append(_spectrum_section(run))
    return sections + raster_sections(run, seconds)


def _spectrum_section(run: Run) -> Section:
    spectrum = stn_spectrum(run.trials, run.traces)
    shown = spectrum[spectrum["frequency"].between(4, HIGHEST_SHOWN)]
    figure, (axes,) = panels()
    axes.axvspan(*BETA, color=GREY, alpha=0.15, linewidth=0)
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.plot(shown["frequency"], shown["power"], color=MODEL)
    axes.set_ylim(bottom=0)
    label(axes, "Frequency (Hz)", "Power (1 for Poisson spikes)")
    text = (
        f"The spectrum of the recorded STN neurons' summed spikes, between trials. From {BETA[0]:g} to {BETA[1]:g} Hz "
        f"(shaded) its mean is {run.metrics['stn_beta_power']:.2f}. It is divided by the rate, so more firing alone "
        "does not raise it."
    )
    return Section("stn_spectrum", "Rhythm in the STN", text, figure)
