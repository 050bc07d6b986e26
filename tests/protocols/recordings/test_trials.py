"""What the cells mean: units, outcomes, choices and missing responses. Doubt is refused, never guessed."""

import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols.recordings.table_options import TableOptions
from protocols.recordings.trials import read_trials

NAN = np.nan


def read(options=None, **columns):
    defaults = {"coh": 0.1, "correct": 1, "rt": 0.5}
    frame = pd.DataFrame({name: each for name, each in (defaults | columns).items() if each is not None})
    return read_trials(frame, TableOptions(**options or {}))


@pytest.mark.parametrize(
    ("columns", "message", "options", "column", "expected"),
    [
        ({"rt": [30, 45]}, "--unit rt=ms", {"units": {"rt": "ms"}}, "rt", [0.03, 0.045]),
        ({"rt": [8, 12]}, "--unit rt=s", {"units": {"rt": "s"}}, "rt", [8, 12]),
        (
            {"rt": None, "RT (ms)": [0.5, 0.6]},
            "should be in milliseconds",
            {"units": {"rt": "s"}},
            "rt",
            [0.5, 0.6],
        ),
        ({"rt": [0.5, 0.6, 700]}, "row 3.*over 60 s", {"missing": {"rt": 700}}, "rt", [0.5, 0.6, NAN]),
        (
            {"rt": [500, 600, 0.7]},
            "row 3.*looks like seconds",
            {"units": {"rt": "ms"}},
            "rt",
            [0.5, 0.6, 0.0007],
        ),
        (
            {"rt": [500, 600, 9999]},
            "row 3.*looks like a code",
            {"missing": {"rt": "9999"}},
            "rt",
            [0.5, 0.6, NAN],
        ),
        ({"rt": [0.5, -1]}, "row 2.*--missing rt=", {"missing": {"rt": -1}}, "rt", [0.5, NAN]),
        (
            {"rt": ["850", "1.234"]},
            "row 2.*--decimal",
            {"decimal": ",", "units": {"coherence": "fraction"}},
            "rt",
            [0.85, 1.234],
        ),
        (
            {"rt": [0.5], "Reaction time": [0.6]},
            "--column rt=",
            {"columns": {"rt": "reaction_time"}},
            "rt",
            [0.6],
        ),
        ({"coh": [0, 1]}, "1% or 100%", {"units": {"coherence": "%"}}, "coherence", [0, 0.01]),
        (
            {"coh": None, "coh (%)": [0.1, 0.5]},
            "nothing in it is over 1",
            {"units": {"coherence": "fraction"}},
            "coherence",
            [0.1, 0.5],
        ),
        (
            {"coh": [0.1, 0.2, 5]},
            "row 3.*percentage among",
            {"units": {"coherence": "percent"}},
            "coherence",
            [0.001, 0.002, 0.05],
        ),
        (
            {"coh": [32, 512]},
            "row 2.*permille",
            {"units": {"coherence": "permille"}},
            "coherence",
            [0.032, 0.512],
        ),
        (
            {"coh": [0.1, 0.2, 0.4, -1]},
            "row 4.*looks like a code",
            {"without": {"coh": -1}},
            "coherence",
            [0.1, 0.2, 0.4],
        ),
        ({"coh": [0.1, NAN]}, "row 2.*--without coh=", {"without": {"coh": ""}}, "coherence", [0.1]),
        ({"correct": [1, 2]}, "row 2.*--code correct=", {"codes": {"correct": 2}}, "correct", [0, 1]),
        (
            {"correct": [1, 0, -1]},
            "row 3.*--missing correct=",
            {"missing": {"correct": -1}},
            "correct",
            [1, 0, NAN],
        ),
        (
            {"correct": ["hit", "miss"]},
            "row 2.*--code error=",
            {"codes": {"error": "Miss"}},
            "correct",
            [1, 0],
        ),
        (
            {"correct": None, "coh": [-0.1, 0.1], "choice": [2, 1]},
            "--code positive=",
            {"codes": {"positive": 1}},
            "correct",
            [1, 1],
        ),
        (
            {"correct": None, "coh": [-0.1, 0.1], "choice": [1, 0]},
            "--code positive=",
            {"codes": {"positive": 0}},
            "correct",
            [1, 1],
        ),
        (
            {"correct": None, "coh": [-0.1, 0.1] * 2 + [0.1], "choice": [-1, 1, 1, -1, 0]},
            "row 5.*--missing choice=",
            {"missing": {"choice": 0}},
            "correct",
            [1, 1, 0, 0, NAN],
        ),
        (
            {"correct": None, "dir": [-1, -1, 1], "choice": [-1, 1, 0]},
            "row 3.*--missing choice=",
            {"missing": {"choice": 0}},
            "correct",
            [1, 0, NAN],
        ),
    ],
)
def test_doubt_is_refused_and_the_option_named_settles_it(columns, message, options, column, expected):
    with pytest.raises(InputError, match=message):
        read(**columns)
    np.testing.assert_array_equal(read(options, **columns).trials[column], expected)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"rt": [0.5, "fast", "slow"]}, {}, r"row 2, column 'rt': 'fast' is not a number.*1 more row \(3\)"),
        ({"rt": [0.5, np.inf]}, {}, "row 2.*not a finite number"),
        ({"rt": ["0.5 s", "600 ms"]}, {}, "row 2.*unit of the column's other cells"),
        ({"rt": [NAN, NAN]}, {}, "'rt' is empty"),
        ({"rt": None, "rt (frames)": [300]}, {}, "is in frames"),
        ({"rt": None, "rt (log)": [0.3]}, {}, r"no column for rt.*'rt \(log\)'"),
        ({"rt": None, "response_time": 100.0 * np.arange(1, 30)}, {}, "session's clock"),
        ({"rt": None, "dots_on": 0.3, "response_time": np.linspace(0.9, 0.5, 20)}, {}, "--column movement="),
        ({"rt": None, "dots_on (s)": [1], "saccade (ms)": [1500]}, {}, "the same unit"),
        ({"correct": [0, 1, 2]}, {"codes": {"correct": 2}}, "row 1.*not known to mean"),
        ({"correct": [0.75]}, {}, "row 1.*not known to mean"),
        ({"correct": None, "choice": [0, 1]}, {}, "choice does not tell whether a trial was correct"),
        ({"correct": None, "choice": [1, 2], "direction": [0, 1]}, {}, "other values than the choices"),
        ({"correct": None, "coh": [-0.5, 0.5] * 100, "response": 1}, {}, "unclear which choice"),
        ({"rt": [0.5]}, {"columns": {"rtt": "rt"}}, "Did you mean 'rt'"),
        ({"rt": [0.5]}, {"columns": {"rt": "latency"}}, "no column 'latency'.*'coh', 'correct', 'rt'"),
        ({"rt": [0.5]}, {"columns": {"choice": "correct", "correct": "correct"}}, "cannot be both"),
        ({"rt": [0.5]}, {"units": {"rt": "hours"}}, "--unit rt takes"),
        ({"who": ["a"]}, {"where": {"who": "b"}}, "no row with 'b'.*It holds 'a'"),
    ],
)
def test_bad_input_names_its_cause(columns, options, message):
    with pytest.raises(InputError, match=message):
        read(options, **columns)


@pytest.mark.parametrize("sides", [(0, 1), (-1, 1), ("Left", "right"), ("L", "R")])
def test_a_choice_is_scored_against_the_sign_and_is_not_itself_the_outcome(sides):
    trials = read(correct=None, coh=[-0.1, -0.1, 0.1, -0.1], choice=[sides[k] for k in (0, 0, 1, 1)]).trials
    assert trials[["coherence", "correct", "choice", "direction"]].values.tolist() == [
        [0.1, 1, 0, 0],
        [0.1, 1, 0, 0],
        [0.1, 1, 1, 1],
        [0.1, 0, 1, 0],
    ]


def test_other_labels_for_the_sides_are_told_from_enough_trials():
    table = read(correct=None, coh=[-0.5, 0.5] * 20, choice=["z", "m"] * 19 + ["m", "m"])
    assert table.trials["correct"].sum() == 39
    assert table.choices == ["z", "m"]


def test_a_choice_is_scored_against_the_direction():
    trials = read(correct=None, direction=["L", "R", "R"], choice=["left", "left", "right"]).trials
    assert list(trials["correct"]) == [1, 0, 1]


def test_a_column_of_responses_that_holds_outcomes_is_no_choice():
    trials = read(correct=None, response=["correct", "incorrect"]).trials
    assert list(trials["correct"]) == [1, 0]
    assert "choice" not in trials


def test_a_stated_outcome_wins_and_the_disagreement_is_reported():
    table = read(correct=[1, 1], direction=[0, 1], choice=[0, 0])
    assert list(table.trials["correct"]) == [1, 1]
    assert any("1 trial (first: row 2) the outcome disagrees" in each for each in table.assumptions)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 1, 0, 2]])
def test_with_no_direction_at_zero_accuracy_is_a_half_and_every_time_counts(order):
    coherence, rt = np.array([0, 0, 0, -0.5])[order], np.array([0.5, 0.6, 1.3, 0.4])[order]
    summary = read(correct=None, coh=coherence, rt=rt, choice=np.array([1, 1, 1, 0])[order]).by_coherence()
    np.testing.assert_allclose(summary[["trials", "accuracy", "rt_correct"]], [[3, 0.5, 0.8], [1, 1, 0.4]])


def test_every_kind_of_missing_response_is_counted():
    table = read(
        coh=[0.1] * 5 + [NAN],
        correct=[1, 0, 0, "timeout", 0, NAN],
        choice=[1, NAN, 1, 1, 1, NAN],
        rt=[0.5, 2, NAN, 2, 0, NAN],
    )
    assert table.by_coherence()[["trials", "no_response", "accuracy"]].values.tolist() == [[1, 4, 1]]
    assert table.trials[["correct", "rt", "choice"]][1:].isna().all(axis=None)
    said = " ".join(table.assumptions)
    assert "on 4 of 5 trials" in said
    assert "Left out 1 row with no coherence" in said


def test_guessed_units_and_odd_values_are_stated():
    said = " ".join(read(coh=[3.2, 51.2] * 20, rt=[5] + [600] * 39, correct=0).assumptions)
    for part in ("'coh', in percent", "'rt', in milliseconds", "1 reaction time under 100 ms", "Only 0%"):
        assert part in said


def test_rows_are_chosen_by_value_and_training_is_left_out():
    columns = {
        "who": ["A", "a", "B", "C"],
        "Phase": ["Train", "test", "test", "test"],
        "rt": [0.1, 0.2, 0.3, 0.4],
    }
    assert list(read(**columns).trials["rt"]) == [0.2, 0.3, 0.4]
    assert list(read({"where": {"Who": ["a", "b"]}}, **columns).trials["rt"]) == [0.2, 0.3]
    assert list(read({"where": {"phase": "train"}}, **columns).trials["rt"]) == [0.1]


def test_a_runs_cut_trials_and_instant_decisions(write):
    path = write(
        "phase,coherence,direction,choice,correct,steps,decision_time\ntest,1.0,0,0,1,0,0.0\ntest,1.0,1,,0,9,0.09\n"
    )
    summary = read_trials(path).by_coherence()
    assert summary[["coherence", "trials", "no_response", "accuracy", "rt_correct"]].values.tolist() == [
        [1, 1, 1, 1, 0]
    ]
