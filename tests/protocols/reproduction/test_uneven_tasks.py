import pytest

from protocols.pomdp import run_pomdp
from protocols.reproduction.uneven_tasks import exact_optimality, uneven_tasks

SMALL = {"solver_points": 50, "test_trials": 1500}


@pytest.mark.long
def test_exploration_and_high_first_values_keep_the_actor_from_settling_early():
    _, task = next(uneven_tasks(first_seed=151))
    learned = run_pomdp(task, SMALL, seed=100)
    unaided = run_pomdp(task, SMALL | {"exploration": 0, "critic.initial": 0}, seed=100)
    assert exact_optimality(learned) > 0.95 > exact_optimality(unaided)
    for finished in (learned, unaided):
        metrics = finished.metrics
        error = metrics["return_sem"] / (metrics["return_solver"] - metrics["return_blind"])
        assert metrics["optimality"] == pytest.approx(exact_optimality(finished), abs=4 * error)
