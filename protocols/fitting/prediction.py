"""What a fitted model predicts, in the terms of `by_coherence`."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from protocols.fitting.likelihood import inside
from protocols.fitting.model import BoundModel


def predict(
    model: BoundModel, coherences: ArrayLike, kept: tuple[float, float] | None = None
) -> pd.DataFrame:
    """`accuracy`, `rt_correct` and `rt_error` (s) at each `coherence`, of the responses within the window."""
    coherences = np.asarray(coherences, dtype=float)
    density = model.density(coherences) * inside(model, kept)
    mass = density.sum(axis=2)
    with np.errstate(invalid="ignore"):
        (correct, error), accuracy = (density @ model.times / mass).T, mass[:, 0] / mass.sum(axis=1)
    return pd.DataFrame(
        {"coherence": coherences, "accuracy": accuracy, "rt_correct": correct, "rt_error": error}
    )
