import numpy as np
import pytest
from numpy.testing import assert_allclose

from populations.errors import InputError
from protocols import load_run, run
from protocols.papers.any_pomdp.learned_model import Tables, meanings, translated
from protocols.papers.any_pomdp.tiger import tiger
from protocols.runs.record import report_sections

MEANING = np.array([[0, 1], [0.5, 0.5], [1, 0]])


def test_a_unit_that_stands_for_a_mixture_is_found():
    random = np.random.default_rng(0)
    beliefs = random.dirichlet(np.full(3, 0.2), 20_000)
    states = (random.random(20_000) < (beliefs @ MEANING)[:, 1]).astype(int)
    assert_allclose(meanings(beliefs, states, 2), MEANING, atol=0.03)


def test_another_form_of_the_tiger_translates_into_the_tiger():
    # Opening a door leads to the undecided unit, and listening there places the tiger.
    listen, reset = [[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]], np.tile([0, 1, 0], (3, 1))
    problem = tiger()
    tables = Tables(np.array([listen, reset, reset]), MEANING @ problem.observations)
    found = translated(tables, MEANING, np.ones((3, 3)), np.ones((3, 3)))
    assert_allclose(found.transitions, problem.transitions, atol=1e-12)
    assert_allclose(found.observations, problem.observations)
    assert_allclose(
        tables.predictions(np.eye(3), np.array([0, 0, 1])), [[0.15, 0.85], [0.5, 0.5], [0.5, 0.5]]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.lag": 1}, "model.lag has an effect only with learn_model=true"),
        ({"learn_model": True, "model.units": 1}, "model.units cannot be 1"),
        ({"learn_model": True, "model.units": 300}, "271,800 plastic synapses"),
    ],
)
def test_settings_that_could_not_work_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run("pomdp", changes)


@pytest.mark.long
def test_lip_learns_the_tiger_and_a_later_run_starts_from_it(tmp_path):
    # With a unit for each state the weights themselves can be checked, with no translation.
    short = {"learn_model": True, "model.units": 2, "train_trials": 1500, "test_trials": 1000}
    run("pomdp", short, seed=11, out=tmp_path / "run")
    stored = load_run(tmp_path / "run")
    assert stored.metrics["optimality"] > 0.85
    assert stored.metrics["model_prediction_error"] < 0.005
    heard, listening = (stored.traces[f"weights/lip/{name}"][:2] for name in ("observations", "transitions"))
    assert_allclose(heard[:, np.argsort(-heard[0])], [[0.85, 0.15], [0.15, 0.85]], atol=0.04)
    assert_allclose(listening, np.eye(2), atol=0.05)
    assert (
        stored.metrics["model_observations_error"] < 0.05 < stored.metrics["model_observations_error_start"]
    )
    assert {"model", "belief_points", "trial"} <= {each.name for each in report_sections(stored)}

    later = run("pomdp", short | {"train_trials": 0}, seed=12, start_from=tmp_path / "run")
    assert later.metrics["optimality"] > 0.85
    assert_allclose(later.traces["weights/lip/transitions"], stored.traces["weights/lip/transitions"])
