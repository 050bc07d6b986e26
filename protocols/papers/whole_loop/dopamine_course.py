"""The report section on dopamine in real time, from a run's signals alone."""

from collections.abc import Mapping
from contextlib import suppress

from populations.errors import InputError
from protocols.comparison.dopamine import dopamine_signal
from protocols.figures.style import BLUE, GREY, VERMILION, label, legend, panels
from protocols.runs.record import Run
from protocols.runs.report import Section

WINDOWS = {"start": (-0.2, 0.6), "stimulus": (-0.2, 0.6), "feedback": (-0.2, 0.8)}  # s
BIN = 0.02  # s


def course_sections(run: Run, outcome: str, names: Mapping[int, str]) -> list[Section]:
    """Dopamine around each event, by the column ``outcome`` (0 or 1). Nothing if no time course was stored."""
    if (signal := dopamine_signal(run)) is None:
        return []
    tables = {}
    for event, window in WINDOWS.items():
        # A short recording may fill no bin.
        with suppress(InputError):
            tables[event] = run.psth(signal, event, outcome, window=window, bin=BIN, until="feedback")
    if not tables:
        return []
    figure, axes = panels(1, len(tables), height=3.0, sharey=True)
    for each, (event, table) in zip(axes, tables.items(), strict=True):
        for level, curve in table.groupby(outcome):
            time, rate, sem = 1000 * curve["time"], curve["rate"], curve["sem"]
            colour = BLUE if level else VERMILION
            each.plot(time, rate, color=colour, label=names.get(level, str(level)))
            each.fill_between(time, rate - sem, rate + sem, color=colour, alpha=0.25, linewidth=0)
        each.axvline(0, color=GREY, linewidth=0.6)
        label(each, f"Time from {event} (ms)", "Dopamine (spikes/s)" if each is axes[0] else "")
    legend(axes[-1], loc="best")
    text = "The dopamine neurons' mean rate in the recorded test trials, with its standard error. Nothing was fitted."
    return [Section("dopamine_course", "Dopamine in real time", text, figure)]
