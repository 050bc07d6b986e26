"""Spike rasters of every population of a run."""

import numpy as np
from matplotlib.figure import Figure

from circuits.spool import blocks
from protocols.figures.style import BLUE, GREEN, GREY, ORANGE, VERMILION, WIDTH, panels
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.runs.traces import REGIONS, spiking_populations

MOST_NEURONS = 150
EVENTS = {"stimulus_time": GREEN, "response_time": VERMILION, "feedback_time": ORANGE}


def raster_figure(run: Run, seconds: float = 2.5, folder: str = "") -> Figure | None:
    """The first ``seconds`` of stored spikes, or None if there are none. ``folder`` is the rig's ``keep``."""
    traces = run.traces.under(folder) if folder else run.traces
    regions = spiking_populations(traces)
    if not regions or not traces["raster_trials"].size:
        return None
    trials = run.trials.iloc[traces["raster_trials"]]
    start = trials["start_time"].iloc[0]
    seconds = min(seconds, trials["stop_time"].iloc[-1] - start)
    # The senses have a few neurons each, and need little room.
    heights = [
        0.3 if traces[f"spikes/{each}/channel_of_neuron"].size < 3 and run.level == "lif" else 1
        for each in regions
    ]
    height = 0.75 * np.mean(heights) + 0.12 if run.level == "lif" else 1.05
    figure, axes = panels(len(regions), 1, height=height, sharex=True, height_ratios=heights)
    figure.set_figwidth(WIDTH)
    for each, region in zip(axes, regions, strict=True):
        spikes = [traces[f"spikes/{region}/{name}"] for name in ("time", "neuron", "channel")]
        early = _first_spikes(spikes[0], start, seconds)
        time, neuron, channel = (values[early] for values in spikes)
        neurons = traces[f"spikes/{region}/channel_of_neuron"].size
        shown = neuron % -(-neurons // MOST_NEURONS) == 0
        colours = np.where(channel[shown] % 2, BLUE, "black")
        size = np.clip(45 / neurons, 1.5, 5) ** 2
        each.scatter(time[shown] - start, neuron[shown], s=size, c=colours, marker="|", linewidths=0.6)
        for onset in trials["start_time"][trials["start_time"] - start < seconds]:
            each.axvline(onset - start, color=GREY, linewidth=0.6, linestyle=":")
        for name in EVENTS.keys() & set(trials):
            for event in trials[name][trials[name] - start < seconds]:
                each.axvline(event - start, color=EVENTS[name], linewidth=0.8)
        each.set(xlim=(0, seconds), ylim=(-0.6, neurons - 0.4), yticks=sorted({0, neurons - 1}))
        each.set_title("", loc="left")
        each.set_ylabel(REGIONS.get(region, region), rotation=0, ha="right", va="center")
    axes[-1].set_xlabel("Time from the first test trial (s)")
    figure.supylabel("Neuron", fontsize=10)
    figure.align_ylabels()
    return figure


def _first_spikes(times: np.ndarray, start: float, seconds: float) -> np.ndarray:
    places, passed = [np.empty(0, int)], 0
    for block in blocks(times):
        places.append(passed + np.flatnonzero(block - start < seconds))
        passed += block.size
    return np.concatenate(places)


def raster_sections(run: Run, seconds: float = 2.5) -> list[Section]:
    """The raster section of a report; nothing at the rate level."""
    figure = raster_figure(run, seconds)
    text = (
        "A sample of every population. Only spikes like these pass between the neurons."
        if run.level == "lif"
        else "Each population's explicit neurons. Their spikes are part of the counts that the next one reads."
    )
    text += " Neighbouring channels alternate in colour, and dotted lines mark the start of each trial."
    if EVENTS.keys() & set(run.trials):
        text += " Green lines mark a stimulus, red ones a response, and orange ones feedback."
    return [Section("raster", "Spikes", text, figure)] if figure else []
