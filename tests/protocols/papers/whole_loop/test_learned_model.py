import numpy as np
import pytest

from populations.errors import InputError
from protocols import load_run, run
from protocols.papers.whole_loop.learned_model import paired, true_counts, weight_errors
from protocols.papers.whole_loop.loop import DotsSettings
from protocols.runs.record import report_sections
from protocols.runs.settings import resolve

RETUNED = {"learn_model": True, "retune.trial": 8000, "retune.gain": 2}


def test_retuning_swaps_and_scales_the_true_counts():
    settings = resolve(DotsSettings, RETUNED, {"coherences": [0.5], "lesion.mt": 0.5})
    # Three neurons, half of them lost, at 40 and 10 spikes/s for 10 ms.
    np.testing.assert_allclose(true_counts(settings, 7999), [[0.6, 0.15], [0.15, 0.6]])
    np.testing.assert_allclose(true_counts(settings, 8000), [[0.3, 1.2], [1.2, 0.3]])


def test_a_unit_is_paired_only_with_a_state_of_its_own_direction():
    np.testing.assert_array_equal(paired(np.array([[4, 3, 1, 2]]), np.array([[1, 2, 3, 4]])), [[3, 4, 1, 2]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.rate": 0.1}, "model.rate has an effect only with learn_model=true"),
        ({"learn_model": True, "model.rate": 2}, "model.rate cannot be 2"),
        ({"learn_model": True, "reward.correct": -400}, "must be above reward.error"),
        ({"learn_model": True, "blocks.priors": [0.2, 0.8]}, "cannot be combined"),
        ({"retune.gain": 2}, "give retune.trial"),
        ({"retune.trial": 60_001}, "by the first test trial"),
    ],
)
def test_settings_that_could_not_work_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        resolve(DotsSettings, changes)


@pytest.mark.long
def test_lip_learns_the_tuning_and_then_a_new_one_and_a_later_run_starts_from_it(tmp_path):
    run("random-dots", RETUNED, quick=True, seed=11, out=tmp_path / "run")
    stored = load_run(tmp_path / "run")
    settings, trials = DotsSettings(**stored.parameters), stored.traces["history/trials"]
    errors, change = weight_errors(settings, stored.traces), np.searchsorted(trials, 8000)
    assert errors[0] > 0.25 and errors[change - 1] < 0.12 and errors[change] > 0.6 and errors[-1] < 0.12
    assert stored.traces["history/leak"][0] == 1 and stored.metrics["model_leak"] < 0.003
    assert stored.metrics["model_belief_error"] < 0.03
    assert stored.metrics["optimality"] > 0.85
    np.testing.assert_array_equal(stored.traces["history/counts"][-1], stored.traces["weights/lip/counts"])
    assert "model" in [each.name for each in report_sections(stored)]

    frozen = RETUNED | {"train_trials": 0, "retune.trial": 0}
    later = run("random-dots", frozen, quick=True, seed=12, start_from=tmp_path / "run")
    assert later.metrics["model_weight_rmse"] == pytest.approx(errors[-1])
    assert later.metrics["optimality"] > 0.85
