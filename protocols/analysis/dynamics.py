"""Fixed points, and how long activity remembers an event (Hennig et al. 2023, Fig 5)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from protocols.analysis.representation import as_activity

__all__ = ["fixed_points", "free_run", "memory"]

LONGEST = 5000  # steps for which activity is followed

Step = Callable[[np.ndarray], np.ndarray]


def fixed_points(
    activity: ArrayLike, step: Step | None = None, *, tolerance: float = 1e-5, apart: float = 1e-3
) -> np.ndarray:
    """The points (point, unit) at which activity moves less than ``tolerance`` a step, the commonest first.

    With a model's ``step`` under no input, each row of ``activity`` is followed until it rests, so only
    attractors are found. Without, ``activity`` is a trajectory, such as a trial average of recorded
    neurons, and its own rests are returned; set both distances above its noise. Points less than
    ``apart`` count as one.
    """
    before = as_activity(activity)
    if step is None:
        before, after = before[:-1], before[1:]
    else:
        after = step(before)
        for _ in range(LONGEST):
            # Well past the tolerance, or one slow approach would count as several points.
            if np.abs(after - before).max() < 1e-4 * tolerance:
                break
            before, after = after, step(after)
    resting = after[np.linalg.norm(after - before, axis=1) < tolerance]
    groups = []
    while len(resting):
        near = np.linalg.norm(resting - resting[-1], axis=1) <= apart
        groups.append(resting[near])
        resting = resting[~near]
    points = [group.mean(axis=0) for group in sorted(groups, key=len, reverse=True)]
    return np.reshape(points, (-1, after.shape[1]))


def free_run(step: Step, start: ArrayLike, steps: int = LONGEST) -> np.ndarray:
    """A model's trajectory (step, unit) under no input, with ``start`` as its first row."""
    trajectory = np.tile(np.asarray(start, dtype=float), (steps, 1))
    for row in range(1, steps):
        trajectory[row] = step(trajectory[row - 1])
        if np.abs(trajectory[row] - trajectory[row - 1]).max() < 1e-10:
            trajectory[row:] = trajectory[row]
            break
    return trajectory


def memory(trajectory: ArrayLike, rest: ArrayLike, *, tolerance: float = 1e-3) -> int:
    """The step in which activity is first back within ``tolerance`` of ``rest``, with the event as step 1.

    ``trajectory`` (step, unit) starts at the event. If it never comes back, this is its length plus 1.
    """
    path = as_activity(trajectory)
    home = np.linalg.norm(path - as_activity(np.atleast_2d(rest), path.shape[1], "rest"), axis=1) < tolerance
    left = np.maximum.accumulate(~home)
    back = np.flatnonzero(home & left) if left.any() else [0]
    return int(back[0] if len(back) else len(path)) + 1
