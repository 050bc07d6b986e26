from pathlib import Path

import numpy as np
import pytest

from populations.errors import InputError
from protocols import run

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
TEST_ONLY = {"train_trials": 0, "test_trials": 4000}


@pytest.mark.long
def test_microstimulation_shifts_the_psychometric_curve_as_its_rate_predicts(dots_run, tmp_path):
    config = EXAMPLES / "mt-microstimulation.toml"
    finished = run("random-dots", TEST_ONLY, config=config, start_from=dots_run, out=tmp_path)
    assert finished.trials["perturbed"].mean() == pytest.approx(0.5, abs=0.03)
    # Coherence parts the pools by 60 spikes/s, so 6 spikes/s is worth about 10%.
    assert finished.metrics["perturbation_shift"] == pytest.approx(0.1, abs=0.03)
    assert (tmp_path / "figures" / "perturbation.pdf").exists()


def test_a_window_silences_just_its_channel_trials_and_ticks():
    plan = {"population": "mt", "silence": 1, "channels": [1], "start": 0.03, "stop": 0.06, "first_trial": 10}
    plan |= {"last_trial": 309}
    settings = {
        "train_trials": 0,
        "test_trials": 600,
        "patience": 50,
        "max_steps": 8,
        "perturbations": [plan],
    }
    probe = run("random-dots", settings).traces.under("probe")
    counts = probe["mt"].reshape(600, 10, 2)
    silent = counts[10:310].sum(axis=0) == 0
    assert np.argwhere(silent).tolist() == [[3, 1], [4, 1], [5, 1]]
    assert counts[310:].sum(axis=0).all()


@pytest.mark.long
def test_dopamine_stimulation_at_the_outcome_of_one_choice_teaches_that_choice():
    config = EXAMPLES / "dopamine-at-feedback.toml"
    finished = run("random-dots", {"train_trials": 8000, "test_trials": 2000}, config=config)
    weak = finished.test_trials.query("coherence < 0.05")
    assert (weak["choice"] == 0).mean() > 0.7


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"population": "lipp", "silence": 1}, "Did you mean 'lip'"),
        ({"population": "mt"}, "needs 'stimulate' or 'silence'"),
        ({"silence": 1}, "population is missing"),
        ({"population": "mt", "silence": 2}, "less than or equal to 1"),
        ({"population": "mt", "silence": 1, "channels": [2]}, "channels 0 to 1"),
        ({"population": "mt", "silence": 1, "start": 2, "stop": 1}, "after 'start'"),
        ({"population": "mt", "silence": 1, "when": {"choise": 0}}, "Did you mean 'choice'"),
        ({"population": "mt", "silence": 1, "strat": 0}, "Unknown parameter"),
    ],
)
def test_a_faulty_perturbation_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        run("random-dots", {"perturbations": [plan]})
