"""Report sections that set a dots run beside recorded choices and LIP neurons."""

import numpy as np

from protocols.analysis.matching import BehaviourMatch, LIPMatch
from protocols.figures.behaviour import behaviour_figure
from protocols.figures.lip import lip_figure
from protocols.runs.report import Section, format_value


def behaviour_section(match: BehaviourMatch, name: str, origin: str) -> Section:
    timing = match.timing
    text = f"Accuracy is not fitted. Its RMSE at shared coherences is {format_value(round(match.accuracy_rmse, 3))}. "
    if np.isfinite(timing.step):
        text += (
            f"Two numbers were fitted to the mean reaction times shown: a step lasts {1000 * timing.step:.1f} ms, "
            f"and {1000 * timing.non_decision:.0f} ms are spent outside the decision. The RMSE that remains is "
            f"{1000 * match.rt_rmse:.1f} ms. Error trials were not fitted."
        )
    else:
        text += (
            "Reaction times could not be fitted, so the model's are in steps: that takes three shared coherences, "
            "and decisions that are slower where the recorded ones are."
        )
    figure = behaviour_figure(match.model, match.recorded, timing, name)
    return Section(
        "behaviour", "Choices and reaction times", f"{text}\n\nBars are standard errors. {origin}", figure
    )


def lip_section(match: LIPMatch, name: str, origin: str, remark: str = "") -> Section:
    fit = match.fit
    if not np.isfinite(fit.r2):
        text = (
            "The belief could not be fitted to the recording. That takes fitted reaction times, a belief that "
            "changes, and enough traced trials at each coherence (record.probe_trials)."
        )
    else:
        text = (
            f"The model's rate is {fit.offset:.1f} + {fit.gain:.1f} × its belief in the direction, "
            f"{1000 * fit.latency:.0f} ms late. These three numbers were fitted to half of the recorded "
            f"trials, aligned to the dots, from 200 ms on. On the other half R² is {fit.r2:.2f}; the noise in that "
            f"half leaves room for about {fit.ceiling:.2f}. The step is the one fitted to the "
            "reaction times.\n\nThe saccade alignment was not fitted. The model has no saccade: its belief is held "
            f"from the decision on. {remark}"
        )
    text += f"\n\nCorrect trials, and all at 0%, in 20 ms bins; the recorded curves are smoothed over 60 ms. {origin}"
    return Section("lip", "LIP activity", text, lip_figure(match.model, match.recorded, name))
