"""Timed stimulation or silencing of any population, as an experimenter would apply it."""

from typing import Literal, Self

from pydantic import NonNegativeInt, model_validator

from populations.parameters import Parameters, parameter

__all__ = ["Perturbation"]


class Perturbation(Parameters):
    """One entry of a config file's ``[[perturbations]]``."""

    population: str = parameter(..., "Such as mt, lip, time_cells, striatum, dopamine, stn or gpi")
    stimulate: float = parameter(0.0, "Rate added to each neuron", unit="spikes/s", ge=-1000, le=1000)
    silence: float = parameter(0.0, "Fraction of the firing taken away", ge=0, le=1)
    pulses: float = parameter(
        0.0, "Rate of pulses that each make neurons fire; lif only", unit="Hz", ge=0, le=500
    )
    recruited: float = parameter(0.3, "Fraction of the neurons that the pulses reach", gt=0, le=1)
    channels: tuple[NonNegativeInt, ...] = parameter((), "Which of the population's channels; all if empty")
    phase: Literal["train", "test", "both"] = parameter("test", "Which trials may be chosen")
    first_trial: int = parameter(0, "First trial that may be chosen, counted from the start of the run", ge=0)
    last_trial: int | None = parameter(None, "Last trial that may be chosen", ge=0)
    share: float = parameter(1.0, "Probability that such a trial is chosen", ge=0, le=1)
    during: Literal["trial", "stimulus", "outcome", "always"] = parameter(
        "trial",
        "outcome: the feedback; stimulus: the decision before it; trial: both; always: pauses too",
    )
    start: float = parameter(0.0, "Onset, from the circuit's first tick of the trial", unit="s", ge=0)
    stop: float | None = parameter(None, "Offset, from that tick", unit="s", gt=0)
    when: dict[str, float] = parameter(
        {}, "A task variable and the value it must have, as {choice = 0}", max_length=1
    )

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.stimulate or self.silence or self.pulses):
            raise ValueError("a perturbation needs 'stimulate' or 'silence', or at the lif level 'pulses'")
        if self.stop is not None and self.stop <= self.start:
            raise ValueError("'stop' must come after 'start'")
        if self.last_trial is not None and self.last_trial < self.first_trial:
            raise ValueError("'last_trial' must not come before 'first_trial'")
        return self
