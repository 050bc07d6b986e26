from itertools import product

import numpy as np
import pytest

from circuits.ideal.cue_transfer import expected_errors


@pytest.mark.parametrize("trials", [0, 1, 6])
def test_the_errors_are_the_mean_over_every_order_of_directions(trials):
    cue, *certain = np.random.default_rng(trials).random((3, 4))
    errors = []
    for directions in product(certain, repeat=trials):
        weights = np.zeros(4)
        for seen in directions:
            weights += 0.1 * ((-1 + weights @ seen - weights @ cue) * cue + (20 - weights @ seen) * seen)
        errors.append((weights @ cue, 20 - np.mean(certain @ weights)))
    found = expected_errors(cue, np.array(certain), rate=0.1, trials=trials, sample=-1, reward=20)
    assert found == pytest.approx(np.mean(errors, axis=0))
