"""Settings that are odd but valid give a report, and bad ones a clear error."""

import pytest

from populations.errors import InputError
from protocols import run
from protocols.runs.finding import find_protocol
from protocols.runs.record import report_sections
from protocols.runs.runner import choose_settings

NOTHING = {"train_trials": 0, "test_trials": 1, "record.probe_trials": 0}
ODD = {
    "known-coherence": {"coherences": 0, "point_coherences": 1},
    "conditioning": {
        "variable_reward.train_trials": 0,
        "variable_reward.test_trials": 1,
        "lesion.dopamine": 1,
    },
    "unknown-coherence": {"coherences": 1, "lesion.lip": 1},
    "deadline": {"deadline": 1, "coherences": "0,0.1,1", "record.probe_trials": 1},
    "multiple-choice": {"directions": 2, "coherences": 0, "lesion.striatum": 1, "record.probe_trials": 1},
}


@pytest.mark.parametrize("protocol", ODD)
def test_a_run_of_one_trial_has_a_report_that_claims_nothing(protocol):
    finished = run(protocol, NOTHING | ODD[protocol])
    assert len(finished.trials) == 1
    assert not any("nan" in each.text.split() or "None" in each.text for each in report_sections(finished))


def test_the_coherences_that_a_user_sets_are_also_tested():
    protocol = find_protocol("known-coherence")
    assert {0.02, 0.08, 0.37} <= set(choose_settings(protocol).tested)
    assert choose_settings(protocol, {"coherences": "0.5,0.1"}).tested == (0.1, 0.5)
    assert choose_settings(protocol, {"coherences": 0.5, "test_coherences": 0.2}).tested == (0.2,)


@pytest.mark.parametrize(
    ("protocol", "parameters", "message"),
    [
        ("deadline", {"deadline": 0}, "deadline cannot be 0"),
        ("multiple-choice", {"directions": 1}, "directions cannot be 1"),
        ("known-coherence", {"test_coherences": 8}, "test_coherences.0 cannot be 8"),
        ("conditioning", {"variable_reward.sizes": "1,2"}, "2 sizes need as many shares, not 7"),
    ],
)
def test_bad_settings_are_named(protocol, parameters, message):
    with pytest.raises(InputError, match=message):
        run(protocol, parameters)
