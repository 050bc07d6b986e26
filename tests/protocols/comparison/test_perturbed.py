from types import SimpleNamespace

import pandas as pd
import pytest

from protocols.comparison.perturbed import perturbation_sections


@pytest.mark.parametrize(("in_training", "name"), [(0, "Not perturbed"), (1, "Perturbed in training only")])
def test_test_trials_are_called_unperturbed_only_if_training_was_too(in_training, name):
    trials = pd.DataFrame(
        {"coherence": 0.1, "direction": 0, "choice": 0, "correct": 1, "steps": 5}
        | {"perturbed": [in_training, 0, 1]}
    )
    (section,) = perturbation_sections(SimpleNamespace(trials=trials, test_trials=trials[1:]))
    legend = section.figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [name, "Perturbed"]
    assert list(section.table["Test trials"]) == [name, "Perturbed"]
