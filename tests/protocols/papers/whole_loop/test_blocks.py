import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from populations.errors import InputError
from protocols import run
from protocols.analysis.priors import learned_bound, posterior, prior_in_spikes
from protocols.papers.whole_loop.block_scores import block_results
from protocols.papers.whole_loop.loop import DotsSettings, pool_counts
from protocols.runs.record import report_sections
from protocols.runs.settings import resolve

# Costly samples keep the trials short, and the optima quick to find.
BLOCKS = {
    "blocks.priors": "0.5,0.7,0.5,0.3",
    "blocks.sample": "-3,-4,-3,-9",
    "blocks.error": "-400,-400,-400,-300",
    "blocks.trials": 49,
    "train_trials": 100_000,
    "test_trials": 12_000,
    "record.course_trials": 100,
}


@pytest.fixture(scope="module")
def blocked():
    return run("random-dots", BLOCKS, seed=100)


def test_blocks_change_defaults_but_never_a_value_that_was_set():
    settings = resolve(DotsSettings, {"critic.trace": 0}, {"blocks": {"sample": "-1,-4"}})
    assert (settings.train_trials, settings.critic.trace) == (300_000, 0)
    assert resolve(DotsSettings, {"blocks.sample": "-1,-4"}, {"blocks.sample": ""}) == DotsSettings()


def test_each_block_draws_and_pays_as_it_is_told(blocked):
    trials = blocked.trials
    np.testing.assert_array_equal(trials["block"], trials["trial"] // 49)
    turn = trials["block"] % 4
    for column, values in {
        "kind": [0, 1, 0, 2],
        "prior": [0.5, 0.7, 0.5, 0.3],
        "sample": [-3, -4, -3, -9],
    }.items():
        np.testing.assert_array_equal(trials[f"block_{column}"], np.take(values, turn))
    outcome = np.where(trials["correct"], 20, np.where(turn == 3, -300, -400))
    np.testing.assert_array_equal(trials["reward"], outcome + trials["block_sample"] * trials["steps"])
    np.testing.assert_allclose(
        (trials["direction"] == 0).groupby(turn).mean(), [0.5, 0.7, 0.5, 0.3], atol=0.015
    )


def test_lip_starts_at_the_cued_prior_and_ends_at_the_posterior_of_the_tallied_spikes(blocked):
    probe, settings = blocked.traces.under("probe"), resolve(DotsSettings, blocked.parameters)
    for trial in blocked.test_trials[:200].itertuples():
        rows = np.flatnonzero(probe["trial"] == trial.trial)[:-1]
        spikes = [trial.mt_spikes_0, trial.mt_spikes_1]
        assert probe["mt"][rows[1:]].sum(axis=0).tolist() == spikes
        last = posterior([spikes], [trial.steps], *pool_counts(settings), trial.block_prior)[0]
        assert probe["belief"][rows[[0, -1]], 0] == pytest.approx([trial.block_prior, last], abs=1e-9)


def test_each_kind_of_block_learns_its_own_policy(blocked):
    neutral, first, second = blocks = blocked.metrics["blocks"].values()
    assert [each["reward_guessing"] for each in blocks] == pytest.approx([-190, -106, -76])
    assert neutral["optimality_expected"] > 0.85
    assert first["optimality_expected"] > 0.7
    assert first["share_direction_0"] > 0.7 > 0.3 > second["share_direction_0"]
    assert first["rt_choice_0"] < first["rt_choice_1"]
    assert second["mean_steps"] < neutral["mean_steps"] / 2
    for each in (neutral, first):
        assert each["optimality_expected"] == pytest.approx(
            each["optimality"], abs=3 * each["optimality_sem"]
        )
        assert each["optimality_expected_sem"] < each["optimality_sem"] / 2
    optima = blocked.test_trials["block_kind"].map(dict(enumerate(each["reward_optimal"] for each in blocks)))
    assert blocked.metrics["reward_optimal"] == pytest.approx(optima.mean())


def test_the_report_shows_the_blocks(blocked):
    section = next(each for each in report_sections(blocked) if each.name == "blocks")
    assert section.table["Block"][2] == "Prior 0.3, error −300, sample −9"


def test_expected_rewards_are_withheld_when_mt_is_not_what_the_posterior_assumes(blocked):
    stimulated = {"perturbations": [{"population": "mt", "stimulate": 5}]}
    for changes in ({"lesion.mt": 0.5}, {"mt.shared_noise": 0.1}, stimulated):
        block = block_results(resolve(DotsSettings, BLOCKS, changes), blocked.test_trials)[0]
        assert np.isnan(block.metrics()["optimality_expected"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blocks.priors": "0.5,1"}, "less than 1"),
        ({"blocks.priors": "0.5,0.8", "blocks.sample": "-1,-2,-3"}, "priors has 2, sample has 3"),
        ({"blocks.trials": 50}, "no blocks until"),
        ({"blocks.sample": "-1,-4", "reward.sample": -2}, "place of reward.sample"),
        ({"blocks.priors": "0.5,0.8", "test_trials": 200}, "only 1 of the 2 kinds"),
        ({"blocks.priors": 0.8, "striatum.kind": "som"}, "striatum.kind=rbf"),
    ],
)
def test_blocks_that_cannot_run_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run("random-dots", changes)


def test_the_measures_on_cases_worked_by_hand():
    first, second = 0.8 * poisson.pmf([3, 1], [4, 2]).prod(), 0.2 * poisson.pmf([3, 1], [2, 4]).prod()
    assert posterior([[3, 1], [0, 0]], [2, 0], [2], [1], 0.8) == pytest.approx(
        [first / (first + second), 0.8]
    )
    # The span of 8 to 15 steps has only one of the choices.
    stops = [(0, 2, 1, 30), (0, 3, 5, 10), (1, 3, -8, 20), (0, 9, 0, 50), (1, 9, -9, 19)]
    worth = prior_in_spikes(pd.DataFrame(stops, columns=["choice", "steps", "lead", "weight"]))
    assert worth.to_numpy().tolist() == [[2.625, 3]]
    belief = np.tile(np.linspace(0, 1, 1001), 2)
    ticks = pd.DataFrame({"tick": np.repeat([1, 6], 1001), "belief": belief})
    bound = learned_bound(ticks.assign(chose=belief > np.repeat([0.9, 0.7], 1001)))
    np.testing.assert_allclose(bound, [[1, 0.9], [6, 0.7]], atol=0.002)


@pytest.mark.long
def test_at_the_spiking_level_the_prior_comes_through_the_cues_spikes():
    few = BLOCKS | {"train_trials": 0, "test_trials": 400}
    for silence, starts in ((1e-9, [0.5, 0.7, 0.3]), (1, [0.5] * 3)):
        silenced = {"perturbations": [{"population": "cue", "silence": silence, "during": "always"}]}
        finished = run("random-dots", few | silenced, level="spiking", seed=100)
        probe = finished.traces.under("probe")
        belief = pd.Series(probe["belief"][probe["tick"] == 0, 0])
        np.testing.assert_allclose(belief.groupby(finished.trials["block_kind"]).mean(), starts, atol=0.02)
        assert (finished.traces["spikes/cue/time"].size > 0) == (silence < 1)
