"""Any table of choices, in the forms that public files have."""

import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols.recordings.sequence import read_sequence
from protocols.recordings.table_options import TableOptions
from protocols.recordings.trials import read_trials

NAN = np.nan
IBL = {
    "contrastLeft": [NAN, 0.25, 0, NAN, 1],
    "contrastRight": [1, NAN, NAN, 0.0625, NAN],
    "choice": [-1, 1, -1, 0, -1],
    "feedbackType": [1, 1, -1, -1, -1],
    "stimOn_times": [1, 5, 9, 13, 80],
    "response_times": [1.5, 5.4, 9.9, 73, 80.3],
    "feedback_times": [1.6, 5.5, 10, 73.1, 80.4],
}


def read(table, **options):
    return read_sequence(pd.DataFrame(table), TableOptions(**options))


def assert_has(trials, **expected):
    for name, values in expected.items():
        if values is None:
            assert name not in trials
        elif isinstance(values[0], str):
            assert list(trials[name]) == values
        else:
            np.testing.assert_allclose(trials[name].astype(float), values, err_msg=name)


FORMS = {
    "a column for each side, and 0 for no response": (
        IBL,
        {
            "stimulus": [1, -0.25, 0, 0.0625, -1],
            "choice": [1, 0, 1, NAN, 1],
            "correct": [1, 1, 0, NAN, 0],
            "rt": [0.5, 0.4, 0.9, NAN, 0.3],
            "response_time": [1.5, 5.4, 9.9, NAN, 80.3],
            "feedback_time": IBL["feedback_times"],
        },
    ),
    "a response whose onset was not recorded": (
        IBL | {"stimOn_times": [1, NAN, 9, 13, 80]},
        {"responded": [1, 1, 1, 0, 1], "rt": [0.5, NAN, 0.9, NAN, 0.3]},
    ),
    "both sides at once, in percent": (
        {
            "left_contrast": [25, 100, 50],
            "right_contrast": [50, 0, 50],
            "response": ["right", "left", "left"],
        },
        {"stimulus": [0.25, -1, 0], "correct": [1, 1, NAN]},
    ),
    "amounts of reward beside a signed stimulus": (
        {"stimulus": [0.5, -0.5, 0, 0], "action": [1, 1, -1, 1], "outcome": [2.4, 0, 1.2, 0]},
        {"reward": [2.4, 0, 1.2, 0], "correct": [1, 0, 1, 0], "better": None},
    ),
    "an unsigned strength, with the direction in other terms and a missed trial": (
        {"coh": [0.1, 0.2, 0.4], "dir": [90, 270, 270], "resp": ["a", "a", None], "correct": [1, 0, 0]},
        {"stimulus": [-0.1, 0.2, 0.4], "choice": [0, 0, NAN]},
    ),
    "a direction whose labels run against the sign": (
        {"coh": [-0.1, 0.1, 0.2], "direction": ["z", "m", "m"], "choice": ["z", "m", "z"]},
        {"stimulus": [-0.1, 0.1, 0.2], "choice": [0, 1, 0]},
    ),
    "choices that follow from the sign and the outcome": (
        {"coh": [-0.1, 0.1, 0.2], "correct": [1, 1, 0]},
        {"choice": [0, 1, 0]},
    ),
    "no choice follows where there was no side": ({"coh": [-0.1, 0, 0.2], "correct": 1}, {"choice": None}),
    "a category with no strength": (
        {"Stimulus": [1, 2, 2], "Response": [1, 1, 2], "Confidence": ["low", "High", "high"]},
        {"stimulus": [-1, 1, 1], "correct": [1, 0, 1], "confidence": [1, 3, 3], "strength": None},
    ),
    "a difficulty that counts upward": (
        {"Difficulty": [1] * 10 + [2] * 10, "Accuracy": [1] * 13 + [0] * 7},
        {"strength": None, "condition": ["1"] * 10 + ["2"] * 10},
    ),
    "a level in decibels": (
        {"level": [-10, -20], "stim": ["L", "R"], "resp": ["left", "left"]},
        {"condition": ["-10", "-20"], "stimulus": [-1, 1], "correct": [1, 0]},
    ),
    "E-Prime, whose block counts the trials": (
        {
            "Block": [1, 2, 3],
            "Dots.CRESP": list("fjj"),
            "Dots.RESP": ["f", "f", ""],
            "Dots.RT": [500, 600, 0],
        },
        {"correct": [1, 0, NAN], "rt": [0.5, 0.6, NAN], "episode": [0, 0, 0], "block": None},
    ),
    "PsychoPy, with a row of instructions": (
        {
            "contrast": [NAN, 0.1, 0.2],
            "key_resp.keys": [None, "left", "right"],
            "key_resp.corr": [NAN, 1, 0],
            "key_resp.rt": [NAN, 0.4, 0.7],
        },
        {"stimulus": [NAN, -0.1, -0.2], "responded": [0, 1, 1]},
    ),
    "gains and losses on four arms": (
        {"choice": [1, 2, 3, 4], "gain": [100, 50, 50, 100], "loss": [0, -250, 0, -50]},
        {"reward": [100, -200, 50, 50], "choice": [0, 1, 2, 3]},
    ),
    "words for rewards, and the better option": (
        {"arm": list("ABA"), "feedback": ["win", "Loss", "loss"], "correct choice": list("AAB")},
        {"reward": [1, 0, 0], "better": [0, 0, 1], "correct": [1, 0, 0], "stimulus": None},
    ),
    "a rewarded choice that was not timed": (
        {"choice": [1, 2, 2, 0], "reward": [1, 0, 1, 0], "rt": [0.5, 0.6, NAN, NAN]},
        {"choice": [0, 1, 1, NAN], "rt": [0.5, 0.6, NAN, NAN]},
    ),
    "a reward that was on offer, not paid": (
        {"coh": 0.1, "correct": [1, 0] * 6, "reward_size": [1, 1, 3, 3] * 3},
        {"reward": None},
    ),
    "only one option ever chosen": (
        {"choice": "right", "reward": [1, 0], "better": ["right", "left"]},
        {"choice": [1, 1], "better": [1, 0]},
    ),
    "sessions outlast blocks, and rows interleave": (
        {"mouse": list("AbaB"), "day": [1, 1, 1, 2], "block": [1, 1, 2, 1], "choice": 1, "reward": 1},
        {"episode": [0, 1, 0, 2], "subject": list("AbAb")},
    ),
    "blocks with no sessions": ({"block": [3, 3, 1, 1], "choice": 1, "reward": 0}, {"episode": [0, 0, 1, 1]}),
    "onsets in milliseconds": (
        {"choice": 1, "reward": 1, "stim_on": [2000, 6000, 9000], "rt": [500, 600, 700]},
        {"stimulus_time": [2, 6, 9], "response_time": [2.5, 6.6, 9.7]},
    ),
    "onsets that count from each trial's start": (
        {"choice": 1, "reward": 1, "stim_on": [0.5, 0.4, 0.5], "rt": 0.6},
        {"stimulus_time": None},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_is_read_with_no_options(form):
    columns, expected = FORMS[form]
    assert_has(read(columns).trials, **expected)


BANDIT = {"choice": [1, 2] * 5, "reward": [1, 0] * 5}


@pytest.mark.parametrize(
    ("columns", "message", "options", "expected"),
    [
        ({"reward": [1, 2] * 5}, "codes or amounts", {"codes": {"correct": 1}}, {"reward": [1, 0] * 5}),
        ({"reward": [1, 2] * 5}, "--unit reward=", {"units": {"reward": "points"}}, {"reward": [1, 2] * 5}),
        (
            {"choice": [1, 2] * 4 + [1, 0]},
            "row 10.*--missing choice=0",
            {"missing": {"choice": 0}},
            {"choice": [0, 1] * 4 + [0, NAN]},
        ),
        (
            {"choice": [1, 2] * 4 + [1, 0]},
            "--column choice=",
            {"columns": {"choice": "choice"}},
            {"choice": [1, 2] * 4 + [1, 0]},
        ),
        (
            {"conf": [3] * 9 + [-999]},
            "row 10.*looks like a code",
            {"missing": {"confidence": -999}},
            {"confidence": [3] * 9 + [NAN]},
        ),
        (
            {"reward": [1] * 9 + [NAN]},
            "row 10, column 'reward'",
            {"without": {"reward": ""}},
            {"reward": [1] * 9},
        ),
        (
            {"trial": [*range(5)] * 2, "run": [1] * 5 + [2] * 5},
            "row 6.*--column session=",
            {"columns": {"session": "run"}},
            {"episode": [0] * 5 + [1] * 5},
        ),
        (
            {"subj": ["a"] * 9 + [""]},
            "row 10.*--column subject=",
            {"columns": {"subject": ""}},
            {"subject": None},
        ),
    ],
)
def test_doubt_is_refused_and_the_option_named_settles_it(columns, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(BANDIT | columns)
    assert_has(read(BANDIT | columns, **options).trials, **expected)


def test_a_response_may_be_a_side_or_an_accuracy():
    table = {"stim": ["easy", "hard"], "response": [1, 0], "rt": [0.5, 0.7]}
    with pytest.raises(InputError, match=r"--column choice=response.*--column correct=response"):
        read(table).require_plain_choice()
    for role, other in (("choice", "correct"), ("correct", "choice")):
        sequence = read(table, columns={role: "response"})
        assert not sequence.choice_may_be_accuracy
        assert_has(sequence.trials, **{role: [1, 0], other: None}, condition=["easy", "hard"])


def test_rows_keep_their_numbers_and_the_files_own_columns(write):
    path = write("A title\nid,choice,reward,pupil\n007,1,1,0.3\n7,2,0,0.4\n\n007,,,0.5\n7,1,1,0.6\n")
    sequence = read_sequence(path, TableOptions({"subject": "id"}, without={"pupil": 0.6}))
    assert sequence.found["pupil"].to_dict() == {3: 0.3, 4: 0.4, 6: 0.5}
    assert sequence.trials["subject"].to_dict() == {3: "007", 4: "7", 6: "007"}


def test_units_totals_and_empty_columns_are_passed_over(write):
    sequence = read_sequence(
        write("who,session,choice,reward,rt\n-,-,-,$,s\na,,1,5,\na,,2,-5,\nTotal,,3,0,\n")
    )
    assert_has(sequence.trials, reward=[5, -5], rt=None, session=None)
    assert "Left out 1 row of totals, from row 5." in sequence.assumptions


def test_a_running_total_is_no_reward():
    with pytest.raises(InputError, match=r"running total.*--column reward="):
        read({"choice": [1, 2] * 15, "points": np.arange(30) // 2})


def test_a_name_on_one_row_is_pointed_out():
    def with_condition(last):
        return read({"choice": 1, "rt": 0.5, "condition": ["near", "far"] * 6 + [last]})

    assert "The condition 'tied' has only one trial (row 13)." in with_condition("tied").assumptions
    with pytest.raises(InputError, match=r"row 13.*slip for 'near'"):
        with_condition("near.")


def test_a_column_under_an_unknown_name_is_pointed_out():
    assert (
        "none of 'Kohärenz' has a role" in read({"Kohärenz": [0.1], "correct": 1, "rt": 0.5}).assumptions[-1]
    )


def test_other_evidence_reads_as_dots_trials():
    assert_has(
        read_trials(pd.DataFrame(IBL)).trials, coherence=[1, 0.25, 0, 0.0625, 1], rt=[0.5, 0.4, 0.9, NAN, 0.3]
    )
    levels = pd.DataFrame({"Stimulus": [1, 2], "Response": 1, "Difficulty": [20, 80], "RT_dec": 0.5})
    assert_has(read_trials(levels).trials, coherence=[0.25, 1], correct=[1, 0])


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_pause_is_kept_but_a_time_in_another_unit_is_not(unit):
    def times(slowest):
        return read({"choice": 1, "rt": unit * np.array([*np.linspace(0.4, 1.2, 30), slowest])})

    assert "Kept 1 reaction time over 60 s (first: row 31)." in times(95).assumptions
    with pytest.raises(InputError, match=r"row 31.*over 60 s"):
        times(800)


def test_the_public_data_sets(data):
    mice = read_sequence("lak2020")
    raw = pd.read_csv(data / "lak2020/Lak20_dopamine_data.csv")
    assert_has(
        mice.trials,
        stimulus=raw["stimulus"],
        choice=raw["action"] > 0,
        reward=raw["outcome"],
        correct=raw["outcome"] > 0,
    )
    assert mice.trials["episode"].nunique() == 55
    np.testing.assert_allclose(mice.found["outcomeresponse"], raw["outcomeresponse"])
    assert mice.assumptions[0].startswith("Data: Lak")

    people = read_sequence("hellmann2023").trials
    raw = pd.read_csv(data / "hellmann2023/dataKonfRDKTime.csv")
    signed = raw["coherence"] * np.where(raw["stimulus"] == "nach unten", 1, -1)
    assert_has(people, stimulus=signed, confidence=raw["Rating"], choice=raw["response"] == "nach unten")


def test_a_bandits_correct_response_is_no_stimulus():
    random, better = np.random.default_rng(0), np.arange(60) // 20 % 2
    table = {"choice": random.integers(2, size=60), "reward": random.integers(2, size=60)}
    assert_has(read({**table, "correct_response": better}).trials, stimulus=None, better=better)
    told = read({**table, "correct_response": better}, columns={"direction": "correct_response"})
    assert_has(told.trials, stimulus=2 * better - 1)
    shuffled = random.permutation(better)
    assert_has(read({**table, "correct_response": shuffled}).trials, stimulus=2 * shuffled - 1)


def test_the_projects_own_names_for_events_are_times_on_a_clock_that_restarts():
    onset = np.tile([3.0, 3, 7, 7, 11, 11], 2)
    table = {
        "subject": [1, 2] * 6,
        "session": np.repeat([1, 2], 6),
        "choice": [0, 1, 1] * 4,
        "reward": [1, 0] * 6,
    }
    found = read({**table, "stimulus_time": onset, "response_time": onset + 0.5})
    assert_has(found.trials, rt=[0.5] * 12, stimulus_time=onset)
