from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from protocols.analysis.behaviour import Timing
from protocols.comparison.dopamine import compare_dopamine
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import read_recording
from protocols.runs.traces import Traces


def neuron(run, delay):
    """Fires at 40 + 20 times the model's rate, ``delay`` ticks late, with its feedback at the response."""
    trials, random = run.test_trials.head(990).tail(-1), np.random.default_rng(0)
    time, rate = run.traces["course/time"], run.traces["course/dopamine"]
    rows = []
    for trial in trials.itertuples():
        first, last = time.searchsorted([trial.stimulus_time - 0.305, trial.feedback_time + 0.895])
        counts = random.poisson(0.01 * (40 + 20 * rate[first - delay : last - delay]).clip(0))
        ticks = np.repeat(np.arange(counts.size), counts)
        rows.append(
            pd.DataFrame({"trial": trial.trial, "time": 0.01 * (ticks + random.random(ticks.size)) - 0.3})
        )
    table = trials[["trial", "coherence", "choice", "correct"]].assign(rt=trials["rt"] + 0.2)
    return read_recording(table, None, SpikeOptions(pd.concat(rows), "dopamine"))[1]


def compared(run, spikes):
    return compare_dopamine(
        run.test_trials, run.traces.under("probe"), Timing(0.01, 0.58), spikes, "1 unit", run
    )


def test_the_time_course_is_scored_and_a_late_neuron_loses_what_the_means_cannot_see(dots_run):
    prompt, late = (compared(dots_run, neuron(dots_run, delay)).metrics for delay in (0, 20))
    assert prompt["fitted_dopamine_course_gain"] == pytest.approx(20, rel=0.1)
    assert prompt["fitted_dopamine_course_offset"] == pytest.approx(40, abs=10)
    assert prompt["dopamine_course_r2"] > 0.75
    assert late["dopamine_course_r2"] < 0.3 < 0.6 < late["dopamine_r2"]


def test_a_run_without_time_courses_keeps_its_score(dots_run):
    traces, spikes = Traces(), neuron(dots_run, 0)
    traces.update({name: each for name, each in dots_run.traces.items() if not name.startswith("course/")})
    old = compared(replace(dots_run, traces=traces), spikes).metrics
    assert "dopamine_course_r2" not in old
    assert old["dopamine_r2"] == compared(dots_run, spikes).metrics["dopamine_r2"]
