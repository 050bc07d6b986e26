"""`summarize` on tables that are not dots trials with reaction times."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from protocols import summarize

CASES = Path(__file__).parents[1] / "recordings" / "cases"
RIGHT = json.loads((CASES / "right-values.json").read_text())


@pytest.mark.parametrize("name", RIGHT)
def test_each_case_with_no_options(cli, name):
    found = json.loads(cli("summarize", CASES / name, "--json").stdout)
    assert {key: found[key] for key in RIGHT[name]} == pytest.approx(RIGHT[name], abs=6e-5)
    assert f"{found['trials']} trials" in cli("summarize", CASES / name).stdout


def test_a_struct_arrays_names_and_numbers_are_columns():
    named = summarize(CASES / "struct-for-each-condition.mat", by="name").metrics["groups"]
    assert {name: each["trials"] for name, each in named.items()} == {
        "task.name careful": 26,
        "task.name fast": 20,
    }
    numbered = summarize(CASES / "struct-for-each-subject.mat", by="element").metrics["groups"]
    assert [each["trials"] for each in numbered.values()] == [18, 24, 15]


def test_pairs_stay_within_a_subject_and_a_block_and_skip_no_trial():
    table = pd.DataFrame(
        {
            "rat": list("abababaaa"),
            "block": [1, 1, 1, 1, 1, 1, 2, 2, 2],
            "choice": [1, 2, 1, 1, 2, 1, 1, None, 1],
            "reward": [5, -5, 0, 5, 5, 5, 5, None, 5],
        }
    )
    found = summarize(table, by="subject").metrics
    assert [found[key] for key in ("win_stay", "pairs_after_win", "lose_switch", "pairs_after_loss")] == [
        1,
        2,
        1,
        2,
    ]
    assert found["groups"]["subject a"]["pairs_after_win"] == 1
    # Trials of one group that were not neighbours make no pair.
    assert summarize(table, by="reward").metrics["groups"]["reward 5"]["pairs_after_win"] == 1


def test_curves_by_hand_and_their_report(tmp_path):
    table = pd.DataFrame(
        {
            "contrast": [-0.5, -0.5, 0.5, 0.5, 0.1, 0.1],
            "choice": list("LRRRLR"),
            "rt": [0.4, 0.8, 0.3, 0.5, 0.9, 0.7],
            "confidence": [4, 1, 4, 1, 2, 3],
            "condition": list("xyxyxy"),
        }
    )
    found = summarize(table, out=tmp_path / "out").metrics
    assert (found["contrasts"], found["accuracy"]) == ([0.1, 0.5], [0.5, 0.75])
    curve = found["psychometric_curve"]
    assert (curve["stimulus"], curve["share"]) == ([-0.5, 0.1, 0.5], [0.5, 0.5, 1])
    assert curve["rt"] == pytest.approx([0.6, 0.8, 0.4])
    assert [found["confidence_curve"][f"confidence_{each}"] for each in ("correct", "error")] == [
        [3, 3],
        [2, 1],
    ]
    assert found["conditions_curve"]["rt_error"] == [0.9, 0.8]
    drawn = {path.stem for path in (tmp_path / "out/figures").glob("*.png")}
    assert drawn == {"behaviour", "psychometric", "conditions", "confidence", "history"}


def test_a_reversal_curve_by_hand(tmp_path):
    table = pd.DataFrame(
        {"better": list("aaabbb" + "bbbaaa"), "choice": list("aaaabb" + "abbbba"), "reward": 1}
    )
    curve = summarize(table.assign(block=[1] * 6 + [2] * 6), out=tmp_path / "out").curves["reversal"]
    assert curve.set_index("trial")["share"].to_dict() == {-3: 0.5, -2: 1, -1: 1, 0: 0, 1: 0.5, 2: 1}
    assert (tmp_path / "out/reversal.csv").exists()


def test_where_every_choice_pays_a_win_is_more_than_usual():
    found = summarize(pd.DataFrame({"choice": [1, 1, 2, 2], "points": [80, 20, 30, 70]})).metrics
    assert (found["win_stay"], found["lose_switch"]) == (1, 0.5)


def test_continuous_evidence_is_binned():
    level = np.linspace(-3, 3, 240)
    curve = summarize(pd.DataFrame({"evidence": level, "choice": level > 0})).curves["psychometric"]
    assert curve[["trials", "share"]].to_numpy().tolist() == [[20, 0]] * 6 + [[20, 1]] * 6


def test_dots_trials_are_summarised_even_if_their_order_or_subjects_are_in_doubt():
    dots = pd.DataFrame({"coh": 0.1, "correct": [1, 0, 1], "choice": [1, 2, 1], "rt": 0.5})
    assert "win_stay" in summarize(dots).metrics
    for doubt, said in (({"trial": [3, 1, 2]}, "order of the rows"), ({"subject": ["a", "", "a"]}, "row 2")):
        summary = summarize(dots.assign(**doubt))
        assert summary.metrics["accuracy"] == [2 / 3]
        assert "win_stay" not in summary.metrics
        assert said in " ".join(summary.assumptions)
