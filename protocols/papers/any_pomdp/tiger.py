"""The tiger problem (Kaelbling, Littman & Cassandra 1998), as an example of a task given as arrays."""

import numpy as np

from circuits.ideal.pomdp import POMDP


def tiger() -> POMDP:
    """A tiger waits behind one of two doors. Listening costs a little; opening a door starts the game again."""
    anew = np.full((2, 2), 0.5)
    return POMDP(
        transitions=[np.eye(2), anew, anew],
        observations=[np.array([[0.85, 0.15], [0.15, 0.85]]), anew, anew],
        rewards=[[-1, -1], [-100, 10], [10, -100]],
        discount=0.95,
        state_names=["tiger-left", "tiger-right"],
        action_names=["listen", "open-left", "open-right"],
        observation_names=["hear-left", "hear-right"],
    )
