"""A part whose channels are pools of neurons, at the rate or the spiking level."""

from textwrap import dedent
from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup

from populations.errors import InputError
from populations.parameters import Level, PoolParameters
from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage, schedule

__all__ = ["Population"]

MOST_EXPLICIT_NEURONS = 10**7

CHANNEL = """
activity : 1     # what the channel computes
expected : 1     # its mean output, after lesion and perturbation
output : 1       # what the next population receives, in units of activity
stimulation : 1  # added by an experimenter, in units of activity
silenced : 1     # fraction of the firing that an experimenter takes away
"""
POOL = """
firing : 1          # spikes of one neuron expected in this step
explicit_count : 1
spike_count : 1     # spikes of the whole pool in this step
"""
# Targets adapt to a lasting lesion, so they measure firing against the baseline that survives it.
# They do not adapt to brief silencing, which therefore reads as a dip.
EXPECTED = "expected = surviving * ((1 - silenced) * (activity + stimulation) - silenced * baseline / gain)"
FIRING = "firing = (1 - silenced) * clip(baseline + gain * (activity + stimulation), 0, 1e5) * {seconds}"
COUNT = """
spike_count = explicit_count + poisson(clip(pooled * firing, 0, 1e9))
output = (spike_count / (pool_size * {seconds}) - surviving * baseline) / gain
"""


class Population(Part):
    """A neuron of a channel fires at ``baseline + gain * activity`` spikes/s.

    At the rate level ``output`` is the expected value. At the spiking level it is decoded from the
    pool's Poisson spike count alone. Some neurons of each pool are explicit (``neurons``), and their
    spikes are part of that count. One may fire more than once in a step: ``spike_count`` says how often.

    A subclass builds its inputs onto ``units``, then calls `emit` with the code that sets ``activity``.
    """

    def __init__(
        self,
        name: str,
        stage: Stage,
        channels: int,
        model: str = "",
        /,
        *,
        pool: PoolParameters,
        gain: float,
        baseline: float = 0.0,
        level: Level = "rate",
        lesion: float = 0.0,
        always_poisson: bool = False,
        clock: Clock | None = None,
        **values: Any,
    ) -> None:
        super().__init__(name, stage, clock)
        if level not in ("rate", "spiking"):
            raise InputError(f"The level is 'rate' or 'spiking', not {level!r}.")
        if not 0 <= lesion <= 1:
            raise InputError(f"The lesion of {name} is a fraction from 0 to 1, not {lesion}.")
        self.channels, self.gain, self.baseline = channels, gain, baseline
        self.explicit = pool.explicit if level == "spiking" else 0
        if self.explicit * channels > MOST_EXPLICIT_NEURONS:
            raise InputError(
                f"{name} would have {self.explicit * channels:,} explicit neurons, and the limit is "
                f"{MOST_EXPLICIT_NEURONS:,}. Lower its 'explicit'; the pool keeps its size and statistics."
            )
        self._counts_spikes = level == "spiking" or always_poisson
        self._alive = int((1 - lesion) * self.explicit)
        if self._counts_spikes:
            model += POOL
            values |= {"pool_size": pool.neurons, "pooled": (1 - lesion) * pool.neurons - self._alive}
        self.units = self.group(
            "units", channels, CHANNEL + model, gain=gain, baseline=baseline, surviving=1 - lesion, **values
        )
        if self._counts_spikes:
            message = f"A pool of {name} fires about a billion spikes a step, which is the limit. Lower its 'neurons'."
            self.guard(Port(self.units, "spike_count"), 0.99e9, message)
        self.neurons: NeuronGroup | None = None
        self.activity = Port(self.units, "activity")
        self.expected = Port(self.units, "expected")
        self.output = Port(self.units, "output")

    def emit(self, code: str, seconds: str = "dt / second") -> None:
        """Run ``code``, which sets ``activity``, and pass the result on as rates or as spikes.

        ``seconds`` is an expression for the time over which a tick's spikes are counted.
        """
        firing, count = FIRING.format(seconds=seconds), COUNT.format(seconds=seconds)
        code = f"{dedent(code).strip()}\n{EXPECTED}\n"
        if not self._counts_spikes:
            self.update(self.units, code + "output = expected")
        elif not self.explicit:
            self.update(self.units, code + firing + count)
        else:
            self.update(self.units, code + firing)
            self._add_explicit_neurons()
            self.update(self.units, count)

    def _add_explicit_neurons(self) -> None:
        index = np.arange(self.channels * self.explicit)
        channel = index // self.explicit
        self.neurons = neurons = self.add(
            NeuronGroup(
                index.size,
                "spike_count : integer\nalive : 1 (constant)\nchannel : integer (constant)",
                threshold="spike_count > 0",
                reset="",
                method=None,
                clock=self.clock,
                name=f"{self.name}_neurons",
                namespace={},
            )
        )
        neurons.channel = channel
        neurons.alive = (index % self.explicit < self._alive).astype(float)
        link(neurons, "firing", Port(self.units, "firing"), index="channel")
        self.update(neurons, "spike_count = poisson(alive * firing)")
        schedule(neurons.thresholder["spike"], self.stage)
        self.project(
            "axons",
            neurons,
            self.units,
            "explicit_count_post = spike_count_pre : 1 (summed)",
            pairs=(index, channel),
        )
