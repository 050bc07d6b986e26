"""`variant=paper`, and the parameters that it sets."""

import numpy as np
import pandas as pd
import pytest

from circuits.ideal.belief_walk import solve_walk
from populations.errors import InputError
from protocols import run
from protocols.papers.rao2010.maps import maps_of
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import behaviour_table
from protocols.runs.finding import find_protocol
from protocols.runs.record import report_sections
from protocols.runs.runner import choose_settings
from protocols.runs.settings import resolve

PAPER = {"variant": "paper"}


def test_a_variant_only_replaces_defaults(tmp_path):
    protocol, config = find_protocol("known-coherence"), tmp_path / "config.toml"
    config.write_text('variant = "paper"\ncut_scoring = "omitted"')
    chosen = choose_settings(protocol, config=config, quick=True)
    assert (chosen.max_steps, chosen.cut_scoring, chosen.point_trials) == (1000, "omitted", None)
    assert choose_settings(protocol, {"variant": "default"}, config=config) == protocol.settings()
    explicit = choose_settings(protocol, {"max_steps": protocol.settings().max_steps} | PAPER)
    assert (explicit.max_steps, explicit.cut_scoring) == (protocol.settings().max_steps, "chance")
    assert resolve(protocol.settings, explicit.model_dump()) == explicit


@pytest.mark.parametrize(
    ("protocol", "variant", "message"),
    [("known-coherence", "papre", "'default' or 'paper'"), ("deadline", "paper", "variant")],
)
def test_a_variant_that_does_not_exist_is_refused(protocol, variant, message):
    with pytest.raises(InputError, match=message):
        run(protocol, {"variant": variant})


def test_a_cut_trial_can_count_as_half_correct():
    trials = pd.DataFrame(
        {"coherence": [0.1, 0.1, 0.1, 0], "choice": [0, 1, None, None], "correct": [1, 1, 0, 0]}
    ).assign(steps=[2, 4, 9, 9])
    columns = ["trials", "accuracy", "rt_correct"]
    np.testing.assert_allclose(behaviour_table(trials)[columns], [[0, np.nan, np.nan], [2, 1, 3]])
    np.testing.assert_allclose(behaviour_table(trials, True)[columns], [[1, 0.5, np.nan], [3, 2.5 / 3, 3]])


def test_the_circuit_under_a_limit_does_what_the_exact_walk_says():
    changes = {"max_steps": 60, "test_coherences": (0.1, 0.2), "point_coherences": 0.95, "point_trials": 0}
    finished = run("known-coherence", PAPER | changes, seed=121)
    metrics, walks = finished.metrics, [solve_walk(maps_of(finished).policy, each, 60) for each in (0.1, 0.2)]
    assert walks[0].cut > 0.2
    assert metrics["accuracy_by_coherence"] == pytest.approx([w.correct + w.cut / 2 for w in walks], abs=0.02)
    assert metrics["mean_steps_correct"] == pytest.approx([w.steps_correct for w in walks], rel=0.05)
    assert compare_with_monkeys(finished).metrics["threshold"] == metrics["threshold"]
    assert metrics["point_span_learned"] == metrics["point_span_start"]
    assert finished.parameters["cut_scoring"] == "chance"


@pytest.mark.long
def test_two_belief_points_reach_the_extremes_in_the_end():
    finished = run("known-coherence", PAPER | {"point_coherences": 0.95, "test_trials": 10}, seed=121)
    points = np.sort(finished.traces["belief_points/learned"][0, 0])
    assert points[[0, -1]] == pytest.approx([0.025, 0.975], abs=0.05)
    assert (abs(points[1:-1] - 0.5) < 0.3).all()


@pytest.mark.long
def test_fig_11_holds_if_its_clock_counts_trials():
    finished = run("conditioning", PAPER | {"variable_reward.train_trials": 0}, seed=121)
    assert finished.metrics["rpe_at_cue_by_time"][-1] > 15
    assert finished.metrics["rpe_at_reward_by_time"][-1] < 3
    assert any("in trials" in each.text for each in report_sections(finished))
