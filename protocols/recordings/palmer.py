"""Palmer, Huk & Shadlen 2005, Experiment 1: six people on the reaction-time dots task."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

from protocols.analysis.behaviour import by_coherence
from protocols.recordings.datasets import data_file
from protocols.recordings.summaries import Summary

__all__ = ["read_palmer_trials"]

NAME = "palmer2005"
SUBJECTS = ("AH", "EH", "JD", "JP", "MK", "MM")


def read_palmer_trials() -> pd.DataFrame:
    """3,373 trials: `subject`, `coherence`, `direction` and `choice` (1 is right), `correct`, `rt` (s).

    The files' distributor gave the trials at 0% random choices, so `correct` means nothing there.
    """
    return pd.concat(map(_read_subject, SUBJECTS), ignore_index=True)


def _read_subject(subject: str) -> pd.DataFrame:
    file = loadmat(data_file(NAME, f"phs_{subject.lower()}.mat"))
    signed, choice = file["cohs"].ravel(), file["choice"].ravel().astype(int)
    direction = (~np.signbit(signed)).astype(int)  # 0% has a sign too
    return pd.DataFrame(
        {
            "subject": subject,
            "coherence": np.abs(signed).round(6),
            "direction": direction,
            "choice": choice,
            "correct": (choice == direction).astype(int),
            "rt": file["rt"].ravel(),
        }
    )


SUMMARY = Summary(NAME, lambda: {"behaviour": by_coherence(read_palmer_trials())})
read_trials = read_palmer_trials
