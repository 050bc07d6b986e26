from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson, skellam

from circuits.ideal.opt_out_optimum import solve_opt_out
from protocols.analysis.priors import posterior

PREFERRED, NULL = np.array([0.3, 0.5, 0.9]), np.array([0.3, 0.2, 0.0])


def histories(steps, most=12):
    """Every sequence of both pools' counts, and its probability as (history, direction, coherence)."""
    counts = np.array(list(product(range(most), repeat=2 * steps))).reshape(-1, steps, 2)
    means = np.array([[PREFERRED, NULL], [NULL, PREFERRED]])
    return counts, poisson.pmf(counts[:, :, None, :, None], means).prod(axis=(1, 3))


@pytest.mark.parametrize("sure", [0, 0.5, 0.62, 0.8, 0.99])
def test_the_optimum_is_the_best_action_after_every_spike_history(sure):
    best = solve_opt_out(PREFERRED, NULL, [1, 2], sure)
    values = []
    for place, steps in enumerate([1, 2]):
        likelihood = histories(steps)[1]
        joint = likelihood.mean(axis=2) / 2
        naming, taking = joint.max(axis=1), sure * joint.sum(axis=1)
        values.append(0.3 * np.maximum(naming, taking).sum() + 0.7 * naming.sum())
        takes = taking > naming * (1 + 1e-9)
        np.testing.assert_allclose(best.sure[place], likelihood[takes].sum(axis=0).mean(axis=0), atol=1e-8)
    assert best.value(0.3) == pytest.approx(np.mean(values), abs=1e-8)


def test_with_one_coherence_the_difference_of_the_counts_decides():
    # Each spike of difference doubles the odds, so a belief of 0.85 takes three.
    best, lead = solve_opt_out([2.0], [1.0], [10], 0.85), skellam(20, 10)
    assert best.forced.item() == pytest.approx(lead.sf(0) + lead.pmf(0) / 2)
    assert best.sure.item() == pytest.approx(lead.cdf(2) - lead.cdf(-3))
    assert best.waived.item() == pytest.approx(lead.sf(2))


def test_the_totals_give_the_belief_that_the_whole_history_does():
    counts, likelihood = histories(2, most=4)
    joint = likelihood.sum(axis=2)
    belief = posterior(counts.sum(axis=1), np.full(len(counts), 2), PREFERRED, NULL, 0.5)
    np.testing.assert_allclose(belief, joint[:, 0] / joint.sum(axis=1))


def test_too_many_spikes_have_no_solution():
    assert solve_opt_out([1e4], [10], [90], 0.8) is None
