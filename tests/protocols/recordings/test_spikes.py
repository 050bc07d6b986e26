"""One session, written in every way that spikes are stored, gives the rates that were put into it."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from populations.errors import InputError
from protocols import summarize
from protocols.recordings.parsing.cells import ragged
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import read_recording
from protocols.recordings.table_options import TableOptions

COUNT = 60
TRIALS = pd.DataFrame(
    {"trial": np.arange(COUNT) + 1, "coh": 0.1, "choice": np.arange(COUNT) % 2, "correct": 1, "rt": 0.5}
)
ONSET = 10.0 + 4 * np.arange(COUNT)


def train(unit, trial):
    """From 200 ms on, two spikes a bin if the choice is the unit's own number, and otherwise one."""
    return np.arange(0.205, 0.8, 0.01 if trial % 2 == unit else 0.02).round(3)


LONG = pd.DataFrame(
    [(unit, trial + 1, time) for trial in range(COUNT) for unit in (0, 1) for time in train(unit, trial)],
    columns=["unit", "trial", "time"],
)
ON_CLOCK = LONG.assign(time=LONG["time"] + ONSET[LONG["trial"] - 1])


def check(source, spikes=None, trains=COUNT, options=None, **others):
    summary = summarize(source, options, spikes=SpikeOptions(spikes, **others))
    dots = summary.averages["dots"]
    np.testing.assert_allclose(
        dots["rate"], np.where(dots["time"] < 0.2, 0, np.where(dots["toward"], 100, 50))
    )
    assert dots["time"].max() == 0.39
    assert set(dots["trials"]) == {trains}
    return " ".join(summary.assumptions)


def test_a_long_table_timed_from_the_dots(tmp_path):
    LONG.sample(frac=1, random_state=0).to_csv(tmp_path / "spikes.csv", sep=";", decimal=",", index=False)
    assert "count from the onset of the dots" in check(TRIALS[::-1], tmp_path / "spikes.csv")


def test_milliseconds_on_each_trials_own_clock():
    assert "'time' are in milliseconds" in check(
        TRIALS.assign(dots_on=700), LONG.assign(time=1000 * LONG["time"] + 700)
    )


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("columns", [["unit", "time"], ["unit", "trial", "time"]])
def test_the_sessions_clock(scale, columns):
    check(TRIALS.assign(dots_on=ONSET), ON_CLOCK.assign(time=scale * ON_CLOCK["time"])[columns])


@pytest.mark.parametrize("first", [0, 1])
def test_trials_with_no_numbers_are_counted_by_row(first):
    check(TRIALS.drop(columns="trial"), LONG.assign(trial=LONG["trial"] - 1 + first))


def test_numbers_that_start_again_in_each_session():
    short = LONG[LONG["trial"] <= 4]
    trials = pd.concat([TRIALS[:4].assign(session="a"), TRIALS[:4].assign(session="b")])
    spikes = pd.concat([short.assign(session="a"), short.assign(session="b", unit=1 - short["unit"])])
    assert "of 4 units" in check(trials, spikes, trains=8)
    with pytest.raises(InputError, match="more than one 'session'"):
        check(TRIALS[:4], spikes)
    with pytest.raises(InputError, match="row 5, column 'trial': '1' is used twice"):
        check(trials, short)


def test_units_recorded_one_at_a_time_are_not_silent_on_the_others_trials():
    spikes = LONG[LONG["unit"] == (LONG["trial"] - 1) // 2 % 2]
    assert "one at a time" in check(TRIALS, spikes, trains=COUNT // 2)


def test_a_unit_that_is_lost_is_left_out_but_a_silent_trial_counts():
    assert "Left out 30 trains" in check(TRIALS, LONG[(LONG["unit"] == 0) | (LONG["trial"] <= 30)], trains=45)
    _, spikes = read_recording(TRIALS, spikes=SpikeOptions(LONG[LONG["trial"] < COUNT]))
    assert len(spikes.trains) == 2 * COUNT


def test_left_out_and_unanswered_trials_shift_no_spikes():
    trials = TRIALS.assign(rt=[np.nan] + [0.5] * (COUNT - 1), good=[1, 1, 0] + [1] * (COUNT - 3))
    check(trials, LONG, trains=COUNT - 2, options=TableOptions(where={"good": 1}))


def test_mat_cells_of_unsigned_milliseconds_beside_the_trials_or_apart(tmp_path):
    times = [
        (1000 * np.append(-0.05, train(unit, trial)) + 300).round().astype("u2")
        for trial in range(COUNT)
        for unit in (0, 1)
    ]
    cells, trials = ragged(times).reshape(COUNT, 2), TRIALS.assign(dots_on=300)
    savemat(tmp_path / "both.mat", {**trials.to_dict("list"), "spikes": cells})
    savemat(tmp_path / "cells.mat", {"s": cells})
    check(tmp_path / "both.mat")
    check(trials, tmp_path / "cells.mat", options=TableOptions(columns={"spikes": "s"}))
    check(
        tmp_path / "both.mat", trains=COUNT // 2, options=TableOptions(where={"trial": list(range(11, 41))})
    )


def test_mat_cells_with_one_for_each_unit(tmp_path):
    savemat(
        tmp_path / "a.mat",
        {"spike_times": ragged([each.to_numpy() for _, each in ON_CLOCK.groupby("unit")["time"]])},
    )
    check(TRIALS.assign(dots_on=ONSET), tmp_path / "a.mat")


def test_nwb_units_by_region_and_interval_of_observation(write_nwb):
    first, second = (each.to_numpy() for _, each in ON_CLOCK.groupby("unit")["time"])
    whole = [[0.0, 999.0]]
    units = [
        {"spike_times": first, "location": "LIP", "obs_intervals": whole},
        {
            "spike_times": second[second < 25],
            "location": "left LIP",
            "obs_intervals": [[0.0, 14.2], [14.2, 25.0]],
        },
        {"spike_times": first + 0.1, "location": "MT", "obs_intervals": whole},
    ]
    path = write_nwb(TRIALS.assign(start_time=ONSET - 1, stop_time=ONSET + 2, dots_onset=ONSET), units)
    check(path, trains=32)
    check(path, trains=30, neurons={"location": "lip"})
    with pytest.raises(InputError, match=r"no dopamine units.*--neurons location="):
        check(path, region="dopamine")


def test_doubt_about_a_files_spikes_does_not_stop_its_behaviour(write_nwb):
    trials = TRIALS.assign(start_time=ONSET - 1, stop_time=ONSET + 2, cue_time=ONSET)
    path = write_nwb(
        trials, [{"spike_times": each.to_numpy()} for _, each in ON_CLOCK.groupby("unit")["time"]]
    )
    summary = summarize(path)
    assert not summary.averages
    assert "--column onset=NAME" in summary.assumptions[-1]
    check(path, options=TableOptions(columns={"onset": "cue_time"}))


def test_a_preferred_choice_that_is_given_is_used():
    for options, trials in (
        ({"codes": {"preferred": 1}}, TRIALS),
        ({}, TRIALS.assign(in_rf=TRIALS["choice"])),
    ):
        summary = summarize(trials, TableOptions(**options), spikes=SpikeOptions(LONG, neurons={"unit": 0}))
        assert summary.averages["dots"].groupby("toward")["rate"].max().to_dict() == {False: 100, True: 50}


def test_dopamine_is_aligned_to_the_feedback():
    feedback = ONSET + 0.7 + 0.013 * np.arange(COUNT)
    spikes = pd.DataFrame({"time": np.concatenate([feedback + 0.11, ONSET + 0.05])})
    trials = TRIALS.assign(dots_on=ONSET, feedback_time=feedback)
    averages = summarize(trials, spikes=SpikeOptions(spikes, "dopamine")).averages
    assert {
        event: rows[rows["rate"] > 0][["time", "rate"]].round(6).values.tolist()
        for event, rows in averages.items()
    } == {
        "dots": [[0.05, 50]],
        "feedback": [[0.11, 50]],
    }


@pytest.mark.parametrize(
    ("trials", "spikes", "message"),
    [
        (TRIALS, ON_CLOCK, "not on the clock"),
        (TRIALS.assign(dots_on=ONSET), LONG, "not on the clock"),
        (TRIALS.assign(dots_on=0.5), LONG.assign(time=LONG["time"] - 0.3), "not on the clock"),
        (TRIALS, ON_CLOCK[["time"]], "no column for onset"),
        (TRIALS.assign(dots_on=0.5), LONG[["time"]], "trials would overlap"),
        (TRIALS.assign(dots_on=ONSET), 30_000 * ON_CLOCK[["time"]], "--unit spikes="),
        (TRIALS.assign(dots_on=ONSET), ON_CLOCK[["time"]] + 5000, "no spikes near a trial"),
        (TRIALS[:-1], LONG, "column 'trial': '60' is not among the trials"),
        (TRIALS.drop(columns="trial"), LONG[LONG["trial"] < 9], "from 0 or from 1"),
        (TRIALS.drop(columns="choice"), LONG, "no column for choice"),
        (TRIALS, LONG[:0], "no spike times"),
        (TRIALS, None, "--spikes FILE"),
    ],
)
def test_spikes_that_cannot_be_placed_are_refused(trials, spikes, message):
    with pytest.raises(InputError, match=message):
        check(trials, spikes, region="lip")
