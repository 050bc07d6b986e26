import numpy as np
import pytest

from circuits.ideal.pomdp import POMDP


@pytest.fixture(scope="session")
def random_problem():
    """Makes a problem in which everything depends on everything, and some outcomes are impossible."""

    def make(seed, states=4, actions=3, symbols=2, **changes):
        random = np.random.default_rng(seed)

        def rows(*shape):
            weights = random.random(shape)
            weights *= weights >= 0.3 * weights.max(axis=-1, keepdims=True)
            return weights / weights.sum(axis=-1, keepdims=True)

        tables = {
            "transitions": rows(actions, states, states),
            "observations": rows(actions, states, symbols),
            "rewards": random.normal(size=(actions, states, states, symbols)),
            "start": rows(states),
            "discount": 0.8,
        }
        return POMDP(**tables | changes)

    return make
