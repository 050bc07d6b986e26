"""The periods of a trial in real time. Every level takes them from here."""

from populations.parameters import Parameters, parameter

__all__ = ["Periods"]

LONGEST = 60  # s


class Periods(Parameters):
    """A trial is fixation, targets, the stimulus until the response, a delay and the feedback. A pause follows."""

    fixation: float = parameter(0.2, "From the start of a trial to the targets", unit="s", ge=0, le=LONGEST)
    targets: float = parameter(0.4, "From the targets to the stimulus", unit="s", ge=0, le=LONGEST)
    latency: float = parameter(0.2, "From the stimulus to its first effect on MT", unit="s", ge=0, le=LONGEST)
    motor_delay: float = parameter(
        0.18, "From the circuit's choice to the response", unit="s", ge=0, le=LONGEST
    )
    feedback_delay: float = parameter(0.2, "From the response to the feedback", unit="s", ge=0, le=LONGEST)
    feedback: float = parameter(0.5, "From the feedback to the end of the trial", unit="s", ge=0, le=LONGEST)
    pause: float = parameter(0.5, "From the end of a trial to the next", unit="s", ge=0, le=LONGEST)
