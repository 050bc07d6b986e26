"""Dopamine neurons in real time: an event's TD error is a burst or a pause, not an impulse."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from populations.dopamine import DopamineParameters
from populations.parameters import Level, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

UNITS = """
previous : 1   # the value of the last tick in which the circuit worked
event : 1      # the error of the last event
age : 1        # ticks since then
owed : 1       # error that has arisen, and has not been fired yet
stepped : 1
lasting : 1    # ticks that this one stands for
teaching : 1   # what the synapses see
error : 1      # the output, summed over a sample's tick or an outcome's response
rate : 1       # mean of the pool, in spikes/s
"""
# A burst rises as x (1 - x)^2, which peaks after a third of it. This is the share that is over by x.
SPENT = "{x}**2 * (6 - 8 * {x} + 3 * {x}**2)"
# No neuron fires below zero, so a larger negative error stays owed, and the pause goes on.
SIGNAL = f"""
sampled = stepping * sample_gain * (reward + discount * value - previous)
fresh = announces + pays
event = announces * value + pays * (reward - previous) + (1 - fresh) * (1 - stepping) * event
age = (1 - fresh) * (age + 1)
before = clip(age / burst, 0, 1)
after = clip((age + 1) / burst + concludes, 0, 1)
owed *= (1 - pays) * (1 - stepping * (1 - stepped))
responding = event != 0
owed += sampled + int(responding) * event * ({SPENT.format(x="after")} - {SPENT.format(x="before")})
at_once = concludes + stepping * unbounded
fired = at_once * owed + (1 - at_once) * clip(owed, -baseline / gain, inf)
owed -= fired
lasting = 1 + pays * concludes * (window - 1)
activity = fired / lasting
stepped = stepping
previous = holding * previous + (1 - holding) * value
"""
READ = """
heard = (stepping / sample_gain + signalling * lasting) * output
teaching = plasticity * heard
error = heard + signalling * (1 - pays) * error + (1 - stepping - signalling) * surviving * value
rate = surviving * baseline + gain * output
"""


class PhasicDopamineParameters(DopamineParameters):
    error_scale: float = parameter(
        450.0,
        "Error that doubles the spikes of a response's window; its negative silences all of it",
        unit="reward",
        gt=0,
    )
    latency: float = parameter(0.07, "From an event to the start of its response", unit="s", ge=0, le=10)
    burst: float = parameter(0.2, "Duration of a burst, and of a shallow pause", unit="s", gt=0, le=10)
    window: float = parameter(
        0.4, "The longest pause. The synapses read an outcome's spikes for this long", unit="s", gt=0, le=10
    )

    # At 1, a quarter of the samples' errors would need a rate below 0, and learning would suffer.
    sample_gain: float = parameter(
        0.25,
        "Spikes that a sample's error adds, as a share of those of an event's equal error",
        ge=1e-6,
        le=1,
    )

    @model_validator(mode="after")
    def _burst_fits(self) -> Self:
        if self.burst > self.window:
            raise ValueError(f"a burst of {self.burst:g} s does not fit in a window of {self.window:g} s")
        return self

    def ticks(self, step: float) -> tuple[int, int, int]:
        """The latency, the burst and the window, in whole ticks."""
        return round(self.latency / step), max(round(self.burst / step), 1), max(round(self.window / step), 1)


@dataclass(frozen=True)
class Moments:
    """Where a trial is. Each is 1 or 0."""

    announces: Port  # the response to the first sign of a trial begins
    stepping: Port  # the circuit has taken a sample
    pays: Port  # the response to the outcome begins
    signalling: Port  # from then until it concludes
    concludes: Port
    holding: Port  # from the choice to the tick before that: eligibility waits for the outcome


class PhasicDopamine(Population):
    """A TD error adds spikes in proportion to its size, and ``teaching`` reads those spikes.

    A sample's error is fired in its own tick. That of a trial's first sign, which teaches nothing, and that
    of its outcome are spread over a burst or a pause. If an outcome pays and concludes in one tick, that
    tick stands for the whole window: a sum of Poisson counts is Poisson, so the synapses see the same.
    """

    def __init__(
        self,
        parameters: PhasicDopamineParameters,
        *,
        reward: Port,
        value: Port,
        moments: Moments,
        plasticity: Port,
        step: float,
        level: Level = "rate",
        lesion: float = 0.0,
    ) -> None:
        _, burst, window = parameters.ticks(step)
        super().__init__(
            "dopamine",
            Stage.DOPAMINE,
            1,
            UNITS,
            pool=parameters,
            baseline=parameters.baseline,
            gain=parameters.baseline * window / parameters.error_scale,
            level=level,
            lesion=lesion,
            reward=reward,
            value=value,
            plasticity=plasticity,
            discount=parameters.discount,
            sample_gain=parameters.sample_gain,
            burst=burst,
            window=window,
            # The rate level is the papers' mathematics, in which no sample's error comes late.
            unbounded=level == "rate",
            **vars(moments),
        )
        self.emit(SIGNAL, seconds="(lasting * dt / second)")
        self.update(self.units, READ)
        self.teaching, self.error, self.rate = (
            Port(self.units, name) for name in ("teaching", "error", "rate")
        )
