import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from circuits.ideal.filter import filter_beliefs
from circuits.ideal.point_based import blind_returns
from populations.errors import InputError
from protocols import load_run, run, show
from protocols.papers.any_pomdp.placement import PlacementParameters, in_use, place_points
from protocols.papers.any_pomdp.tiger import tiger
from protocols.pomdp import POMDP, run_pomdp
from protocols.runs.record import report_sections
from protocols.tasks.pomdp import alias_tables

SHORT = {"train_trials": 600, "test_trials": 600, "basis.points": 12, "basis.experience": 3000}


def tiger_with(**changes):
    problem = tiger()
    return POMDP(**{name: getattr(problem, name) for name in vars(problem)} | changes)


@pytest.fixture(scope="module")
def wandering(random_problem):
    """A problem, and the untrained circuit's run on it with every tick traced."""
    problem = random_problem(3)
    traced = {
        "train_trials": 0,
        "test_trials": 3000,
        "record.probe_trials": 3000,
        "record.probe_steps": 10**6,
    }
    finished = run_pomdp(problem, SHORT | traced | {"solver_points": 20}, seed=1)
    ticks = {
        name: values.reshape(3000, 32, *values.shape[1:])
        for name, values in finished.traces.under("probe").items()
    }
    return (
        problem,
        finished,
        ticks | {name: ticks[name].astype(int) for name in ("state", "action", "observation")},
    )


@pytest.fixture(scope="module")
def trained():
    return run("pomdp", SHORT, seed=11)


def test_the_task_draws_and_pays_as_the_arrays_say(wandering):
    problem, _, ticks = wandering
    steps = (
        ticks["action"][:, :-1],
        ticks["state"][:, :-1],
        ticks["state"][:, 1:],
        ticks["observation"][:, 1:],
    )
    assert_allclose(ticks["reward"][:, 1:], problem.rewards[steps])
    counts = np.zeros(problem.rewards.shape)
    np.add.at(counts, steps, 1)
    expected = (
        counts.sum(axis=(2, 3), keepdims=True)
        * problem.transitions[..., None]
        * problem.observations[:, None]
    )
    assert (abs(counts - expected) <= 4 * np.sqrt(expected)).all()
    assert_allclose(np.bincount(ticks["state"][:, 0], minlength=4) / 3000, problem.start, atol=0.03)


def test_lip_is_the_exact_filter_when_observations_depend_on_the_action(wandering):
    problem, _, ticks = wandering
    for belief, action, seen in zip(
        *(ticks[name][:100] for name in ("belief", "action", "observation")), strict=True
    ):
        with np.errstate(divide="ignore"):
            evidence = np.log(problem.observations[action[:-1], :, seen[1:]])
        exact = filter_beliefs(problem.start, evidence, problem.transitions, action[:-1])
        assert_allclose(belief, [problem.start, *exact], atol=1e-12)


def test_the_untrained_return_is_that_of_acting_at_random(wandering):
    problem, finished, ticks = wandering
    assert_allclose(
        finished.trials["return"], ticks["reward"][:, 1:] @ 0.8 ** np.arange(31) / (1 - 0.8**31), atol=1e-12
    )
    assert_allclose(finished.trials["reward"], ticks["reward"].sum(axis=1), atol=1e-12)
    assert finished.metrics["return"] == pytest.approx(
        blind_returns(problem)[-1], abs=4 * finished.metrics["return_sem"]
    )


def test_the_circuit_learns_tiger_and_its_values(trained):
    assert trained.metrics["optimality"] > 0.8
    assert (trained.metrics["return_blind"], trained.metrics["return_solver"]) == pytest.approx(
        (-20, 19.371), abs=1e-3
    )
    # If the cut at the end of a trial taught anything, the values would fall well short of the return.
    probe = trained.traces.under("probe")
    assert 110 * probe["value"][0] - 20 == pytest.approx(trained.metrics["return"], abs=4)


@pytest.mark.long
def test_spikes_carry_the_learning():
    intact, no_dopamine, no_senses = (
        run("pomdp", SHORT | changes, level="spiking", seed=11)
        for changes in (
            {},
            {"lesion.dopamine": 1, "train_trials": 100},
            {"lesion.mt": 1, "train_trials": 100},
        )
    )
    assert intact.metrics["optimality"] > 0.7
    assert no_dopamine.metrics["return"] == pytest.approx(-91 / 3 / 0.05, abs=30)
    assert no_senses.metrics["optimality"] <= 0
    assert "raster" in [section.name for section in report_sections(intact)]


def test_the_unit_and_zero_of_reward_do_not_matter(trained):
    shifted = run_pomdp(tiger_with(rewards=8 * tiger().rewards - 1000), SHORT, seed=11)
    assert_allclose(shifted.trials["return"], 8 * trained.trials["return"] - 1000 / 0.05)
    assert shifted.metrics["optimality"] == pytest.approx(trained.metrics["optimality"], abs=1e-4)
    assert shifted.timing["compile_seconds"] == 0


def test_a_run_goes_on_from_stored_weights_and_points(trained):
    resumed = run("pomdp", SHORT | {"train_trials": 0}, seed=12, start_from=trained)
    assert resumed.metrics["optimality"] > 0.8
    for name, weights in trained.traces.under("weights").items():
        assert_allclose(resumed.traces[f"weights/{name}"], weights)


def test_a_perturbation_of_test_trials_leaves_the_points_and_training_alone(trained):
    silenced = run("pomdp", SHORT | {"perturbations": [{"population": "mt", "silence": 1}]}, seed=11)
    assert_allclose(silenced.traces["weights/striatum/centres"][0].max(), 0.99, atol=0.03)
    assert silenced.trials["return"][400:600].mean() > 10 > -15 > silenced.metrics["return"]


def test_a_file_gives_a_run_folder_whose_names_stay_text(cli, tmp_path):
    path = tmp_path / "my task.pomdp"
    path.write_text(
        "discount: 1 values: cost states: <b>é $\\x$ actions: =wait<i> observations: 1\n"
        "T: * uniform O: * uniform R: * : * : * : * 2",
        encoding="utf-8",
    )
    options = ["run", "pomdp", "--quick", "--set", f"file={path}", "--out", tmp_path / "run"]
    refused = cli(*options)
    assert refused.returncode == 2 and "discount=0.99" in refused.stderr
    assert cli(*options, "--set", "discount=0.5").returncode == 0
    path.unlink()
    stored = load_run(tmp_path / "run")
    assert [stored.metrics[key] for key in ("return", "return_solver", "return_blind")] == pytest.approx(
        [-4] * 3
    )
    assert stored.metrics["optimality"] is None
    assert "always =wait&lt;i&gt;" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert len(list(report_sections(stored))) == 4


@pytest.mark.parametrize(
    "changes",
    [
        {"train_trials": 0, "test_trials": 1, "lesion.lip": 1},
        {"discount": 0, "lesion.striatum": 1},
        {"record.probe_trials": 0},
    ],
    ids=str,
)
def test_odd_settings_still_report(changes):
    finished = run("pomdp", SHORT | {"basis.experience": 300, "train_trials": 20} | changes)
    sections = list(report_sections(finished))
    assert len(sections) == (2 if "record.probe_trials" in changes else 4)
    assert not any("nan" in section.text.split() for section in sections)
    pd.testing.assert_index_equal(
        finished.trials.columns[:4], pd.Index(["trial", "phase", "steps", "return"])
    )


def test_show_needs_no_file_and_run_pomdp_needs_a_problem():
    assert "lip" in set(show("pomdp").equations["part"])
    with pytest.raises(InputError, match="read_pomdp"):
        run_pomdp("tiger.pomdp")


@given(st.integers(0, 10**6))
def test_alias_tables_hold_the_exact_probabilities(random_problem, seed):
    rows = np.vstack([random_problem(seed, states=7).transitions[0], np.full(7, 1 / 7), np.eye(7)[3]])
    for row, keep, alias in zip(rows, *alias_tables(rows), strict=True):
        drawn = (keep.clip(0, 1) + np.bincount(alias, 1 - keep.clip(0, 1), 7)) / 7
        assert_allclose(drawn, row, rtol=1e-9)


def test_rare_and_surer_beliefs_get_a_point_and_spare_units_stay_silent():
    kinds = np.array([[0.5, 0.5], [0.85, 0.15], [0.02, 0.98]])
    basis = place_points(
        kinds.repeat([5000, 50, 1], axis=0), PlacementParameters(points=12), np.random.default_rng(0)
    )
    used = in_use(basis.centres)
    assert 3 < used.sum() < 12
    twice_heard = np.array([0.85**2, 0.15**2]) / (0.85**2 + 0.15**2)
    assert_allclose(cdist(kinds, basis.centres.T).min(axis=1), 0, atol=1e-9)
    assert cdist([twice_heard], basis.centres.T).min() < 0.01
    assert not basis.activity(kinds, normalise=True)[:, ~used].any()


@pytest.mark.parametrize("file", ["4x3.pomdp", "cheese.pomdp", "shuttle_95.POMDP"])
@pytest.mark.long
def test_public_problems_come_near_the_solver_even_when_quick(data, file):
    assert run("pomdp", {"file": data / "pomdp" / file}, quick=True, seed=11).metrics["optimality"] > 0.8
