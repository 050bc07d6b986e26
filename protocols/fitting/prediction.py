"""What a fitted model predicts, in the terms of `by_coherence`."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from protocols.fitting.likelihood import inside, kept_share, missed_share
from protocols.fitting.model import BoundModel


def predict(
    model: BoundModel,
    coherences: ArrayLike,
    kept: tuple[float, float] | None = None,
    direction: int | None = None,
) -> pd.DataFrame:
    """`accuracy`, `rt_correct` and `rt_error` (s) at each `coherence`, of the responses within the window.

    Both directions are pooled, unless one is given. With a deadline, `missed` is the share of trials that miss it.
    """
    coherences = np.asarray(coherences, dtype=float)
    whole = (
        model.density(coherences)
        if direction is None
        else model.density_by_direction(coherences)[:, direction]
    )
    density = whole * inside(model, kept)
    mass = density.sum(axis=2)
    with np.errstate(invalid="ignore"):
        (correct, error), accuracy = (density @ model.times / mass).T, mass[:, 0] / mass.sum(axis=1)
    table = pd.DataFrame(
        {"coherence": coherences, "accuracy": accuracy, "rt_correct": correct, "rt_error": error}
    )
    return (
        table.assign(missed=missed_share(model, whole) / kept_share(model, whole, kept))
        if model.deadline
        else table
    )
