import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from circuits.ideal.contexts import TheoryParameters
from populations.errors import BeliefloopError
from protocols import load_run, run
from protocols.papers.shivkumar2017.players import new_player
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.runs.record import report_sections
from protocols.runs.rig import Rig
from protocols.tasks.bandit import Bandit
from tests.protocols.papers.shivkumar2017 import plain_models

ALONE = {"epsilons": [], "models": ["modular"]}
TRACED = {"record.early_probes": 2000}


@pytest.fixture(scope="module")
def reversal(tmp_path_factory):
    settings = {"epsilon": 0.1, "animals": 30, "epsilons": [0.3], "sweep_animals": 30, **TRACED}
    return run("context-reversal", settings, seed=11, out=tmp_path_factory.mktemp("reversal") / "run")


@pytest.fixture(scope="module")
def cues():
    return run("cue-choice", {"animals": 40, "models": ["single"]}, seed=11)


def test_the_models_keep_their_order_and_match_plain_lookup_tables(reversal):
    better, random = np.arange(2000) // 500 % 2, np.random.default_rng(0)
    reference = {"theoretical": [], "modular": [], "single": []}
    for epsilon in (0.1, 0.3):
        chances = np.where(np.eye(2)[better], 1 - epsilon, epsilon)
        reference["theoretical"].append((plain_models.theoretical(chances, 300, random) == better).mean())
        for model, modules in (("modular", 2), ("single", 1)):
            reference[model].append((plain_models.striatum(chances, 300, random, modules) == better).mean())
    shares = reversal.metrics["share_correct_by_epsilon"]
    for model, values in reference.items():
        assert shares[model] == pytest.approx(values, abs=0.04)
        assert reversal.metrics["share_correct"][model] == shares[model][0]
    assert (np.diff([shares[model] for model in ("belief", *reference)], axis=0) < 0).all()
    assert reversal.metrics["context_accuracy"]["modular"] > 0.8


def test_the_circuit_follows_equations_20_to_28_as_a_lookup_table(reversal):
    """Replays the first animal's choices and rewards in plain NumPy."""
    trials, probe = reversal.trials.iloc[:2000], reversal.traces.under("probe")
    outcome = probe["tick"] == 2
    value, feature, claim = np.zeros(2), np.full((2, 2), 0.5), np.zeros(2)
    preference, errors, claims, chances = np.zeros((2, 2)), [], [], []
    # The first module is drawn at random, and is the one whose prediction moves first.
    module = None
    for choice, reward in zip(trials["choice"], trials["reward"], strict=True):
        module = 0 if module is None else module if claim[module] >= claim.max() - 1e-12 else claim.argmax()
        chances.append(softmax(50 * preference[module])[1])
        errors.append(reward - value[module])
        mismatch = reward - feature[:, choice]
        value[module] += 0.05 * errors[-1]
        preference[module, choice] += 5e-4 * errors[-1]
        feature[module, choice] += 0.1 * mismatch[module]
        claim = claim + 0.1 * (-claim - 0.8 * mismatch**2)
        claims.append(np.sort(claim))
    assert probe["dopamine"][outcome][:2000] == pytest.approx(errors, abs=1e-6)
    assert np.sort(probe["responsibility"][outcome][:2000]) == pytest.approx(np.array(claims), abs=1e-6)
    chances = np.array(chances)
    for likely in (chances < 0.5, chances >= 0.5):
        spread = np.sqrt((chances * (1 - chances))[likely].sum())
        assert abs((trials["choice"] - chances)[likely].sum()) < 4 * spread


def test_the_belief_circuit_is_an_exact_filter_of_the_context(reversal):
    animal = {name: each[0] for name, each in reversal.traces.under("animals/epsilon=0.1/belief").items()}
    belief, expected = 0.5, []
    for choice, rewarded in zip(animal["choice"], animal["rewarded"], strict=True):
        belief = belief * 0.998 + (1 - belief) * 0.002
        expected.append(belief)
        likelihood = 0.9 if (choice == 0) == rewarded else 0.1
        belief = belief * likelihood / (belief * likelihood + (1 - belief) * (1 - likelihood))
    assert animal["first_context"] == pytest.approx(expected, abs=1e-6)


def test_the_task_pays_and_reverses_as_stated_and_the_run_is_stored(reversal):
    trials = load_run(reversal.folder).trials
    assert trials["epoch"].tolist() == [*np.arange(2000) // 500 % 2, *[1] * 20]
    assert (trials["correct"] == (trials["choice"] == trials["epoch"])).all()
    assert trials.groupby("correct")["reward"].mean().tolist() == pytest.approx([0.1, 0.9], abs=0.06)
    assert (trials["stop_time"] - trials["start_time"]).tolist() == pytest.approx([0.3] * 2020)
    choices = reversal.traces["animals/epsilon=0.1/modular/choice"]
    assert (choices[0] == trials["choice"]).all()
    assert len(np.unique(choices, axis=0)) == 30
    assert {"context.png", "learning.pdf", "share_correct.png"} <= {
        each.name for each in (reversal.folder / "figures").iterdir()
    }


def test_new_numbers_compile_nothing_and_a_seed_repeats_its_animals(reversal):
    settings = {**ALONE, "epsilon": 0.1, "animals": 2, "train_trials": 300, "block_trials": 700}
    again = run("context-reversal", settings, seed=11)
    assert again.timing["compile_seconds"] == 0
    name = "animals/epsilon=0.1/modular/choice"
    assert (again.traces[name][:, :300] == reversal.traces[name][:2, :300]).all()


def test_a_run_goes_on_from_stored_maps_and_weights(reversal):
    settings = {**ALONE, "epsilon": 0.1, "animals": 3, "train_trials": 0, "test_trials": 200}
    later = run("context-reversal", settings, start_from=reversal)
    assert later.traces["animals/epsilon=0.1/modular/correct"].mean() > 0.8
    for name in ("matri/centres", "action_synapses/weight"):
        assert (later.traces[f"weights/{name}"] == reversal.traces[f"weights/{name}"]).all()
    assert later.metrics["share_correct"] == {"modular": None}
    assert [each.name for each in report_sections(later)] == ["summary"]


def test_a_fresh_epoch_wipes_what_reward_taught():
    settings = ReversalSettings(train_trials=400, test_trials=0, action_rate=0.02)
    first_choices = []
    player = new_player("modular", settings, Rig(seed=1))
    for fresh in (False, True):
        bandit = Bandit.of(20, [[1, 0], [1, 0]], fresh=fresh)
        player.prepare(bandit)
        first_choices.append(player.play(bandit, 10).correct[:, 20::20].mean())
    assert first_choices == pytest.approx([1, 0.5], abs=0.12)


def test_the_papers_text_stays_near_chance():
    literal = run("context-reversal", {**ALONE, "epsilon": 0, "animals": 10, "literal": True}, seed=11)
    assert literal.metrics["share_correct"]["modular"] < 0.62
    assert ReversalSettings(literal=True).in_force().theory == TheoryParameters(count_cap=None, graded=False)


@pytest.mark.long
def test_spikes_carry_the_computation():
    settings = {**ALONE, "epsilon": 0.0, "animals": 3}
    intact = run("context-reversal", settings, level="spiking", seed=11)
    assert intact.metrics["share_correct"]["modular"] > 0.83
    assert "raster" in [each.name for each in report_sections(intact)]
    for region in (
        "cortex",
        "motor",
        "strio",
        "relay",
        "matri",
        "interneurons",
        "dopamine",
        "context_error",
        "gpi",
    ):
        assert intact.traces[f"spikes/{region}/time"].size

    def harmed(changes):
        return run("context-reversal", settings | changes, level="spiking", seed=11).metrics["share_correct"]

    for lesion in ("lesion.dopamine", "lesion.striatum"):
        assert harmed({lesion: 1})["modular"] == pytest.approx(0.5, abs=0.03)
    assert harmed({"dopamine.neurons": 10, "pallidum.gpi.neurons": 4})["modular"] < 0.78


@pytest.mark.long
def test_three_modules_learn_three_contexts():
    settings = {**ALONE, "epsilon": 0, "animals": 8, "arms": 3, "modules": 3, "train_trials": 4500}
    correct = run("context-reversal", settings, seed=11).traces["animals/epsilon=0.0/modular/correct"]
    for start in (3000, 3500, 4000):
        assert correct[:, start + 30 : start + 80].mean() > 0.8


def test_the_cue_task_is_learned_on_maps_with_a_silent_centre(cues):
    assert cues.metrics["late_correct"]["single"] > 0.83
    assert cues.metrics["striosomes_used"] == 6
    assert cues.metrics["centre_activity"] < 0.01 < 0.4 < cues.metrics["surround_activity"]
    chosen = pd.Series(cues.metrics["choice_by_ratio"]["single"], cues.metrics["ratios"])
    assert chosen[chosen.index < 0.5].max() < 0.3 and chosen[1.0] > 0.85
    assert [each.name for each in report_sections(cues)] == ["summary", "choices", "maps"]


def test_only_shapes_on_the_screen_are_chosen(cues):
    pairs = np.array([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)])
    animals = cues.traces.under("animals/cues/single")
    assert (pairs[animals["state"]] == animals["choice"][..., None]).any(axis=2).all()
    assert (animals["correct"] == (pairs[animals["state"], 1] == animals["choice"])).all()


def test_the_t_maze_matches_a_plain_lookup_table():
    maze = run("t-maze", {"models": ["theoretical"], "animals": 500}, seed=11)
    reference, random = {"probability": [], "reversal": [], "extinction": []}, np.random.default_rng(0)
    for pair in ([1, 0], [0.5, 0], [0.75, 0.25]):
        steady, turned, ended = (
            plain_models.theoretical(np.repeat([pair, later], [24, 26], axis=0), 4000, random)
            for later in (pair, pair[::-1], [0, 0])
        )
        reference["probability"].append(1 - steady.mean())
        reference["reversal"].append(turned[:, 30:36].mean())
        reference["extinction"].append(1 - ended[:, 30:36].mean())
    for experiment, values in reference.items():
        assert list(maze.metrics[experiment]["theoretical"].values()) == pytest.approx(values, abs=0.05)
    assert (np.diff(list(maze.metrics["magnitude"]["theoretical"].values())) < 0).all()


def test_the_circuit_is_paid_the_size_of_its_reward_in_the_t_maze():
    maze = run("t-maze", {"models": ["modular"], "animals": 1, "train_trials": 20}, seed=11)
    assert maze.trials.groupby("choice")["reward"].unique().map(list).tolist() == [[1], [0.25]]
    assert set(maze.metrics["reversal"]["modular"].values()) == {None}
    assert [each.name for each in report_sections(maze)] == ["summary", "acquisition", "change"]


@pytest.mark.parametrize("protocol", ["t-maze", "cue-choice", "context-reversal"])
@pytest.mark.parametrize("trials", [(0, 1), (1, 0)])
def test_reports_survive_the_smallest_runs(protocol, trials):
    settings = {"models": "theoretical", "animals": 1, "train_trials": trials[0], "test_trials": trials[1]}
    finished = run(protocol, settings)
    assert len(finished.trials) == 1
    assert next(iter(report_sections(finished))).table["Model"].tolist() == ["Theoretical"]


def test_a_best_arm_that_always_pays_lets_the_theoretical_model_find_the_context():
    settings = {"variant": "paper", "models": "theoretical", "epsilon": 0.6, "epsilons": [], "animals": 20}
    finished = run("context-reversal", settings, seed=111)
    paid = finished.trials.groupby("correct")["rewarded"].mean()
    assert paid[1] == 1
    assert paid[0] == pytest.approx(0.6, abs=0.15)
    assert finished.metrics["context_accuracy"]["theoretical"] > 0.8
    assert "probability 1, and any other with 0.6" in next(iter(report_sections(finished))).text


@pytest.mark.parametrize(
    ("protocol", "settings", "message"),
    [
        ("context-reversal", {"epsilon": 0.6}, "epsilon"),
        ("context-reversal", {"variant": "paper", "best_pays": 0.7}, "at most best_pays, 0.7, and 0.8"),
        ("context-reversal", {"models": "modular,modular"}, "only once"),
        ("context-reversal", {"animals": 100_000, "train_trials": 10**7}, "memory"),
        ("context-reversal", {"train_trials": 0, "test_trials": 0}, "no trials"),
        ("context-reversal", {**ALONE, "animals": 1, "value_rate": 50}, "value_rate"),
        ("t-maze", {"magnitudes": "[[1,4]]"}, "larger"),
        ("cue-choice", {"probabilities": "0.5,0.5"}, "only once"),
    ],
)
def test_bad_settings_name_their_cause(protocol, settings, message):
    with pytest.raises(BeliefloopError, match=message):
        run(protocol, settings)
