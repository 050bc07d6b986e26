"""What is recorded from a learner: its state at three moments of each trial, and on request at every step."""

import numpy as np

from circuits.learners.learner import Learner
from circuits.recorder import Recorder
from circuits.standalone import Result
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

BASELINE, BURST = 5.0, 10.0  # spikes/s at rest, and at the peak of the response to an error of one reward
FASTEST = 100.0  # spikes/s
RISE = 0.1  # s to that peak

# Nothing is predicted between trials, so a trial's start brings its whole value, unless it was announced.
ERRORS = """
error = starts * unannounced * value + (1 - resting) * dopamine
since_start = (1 - starts) * since_start + error
"""
RESPONSE = f"""
fall = exp(-dt / ({RISE} * second))
slow = fall * (slow + fast * dt / ({RISE} * second))
fast = fall * fast + error
rate = clip({BASELINE} + {BURST} * exp(1) * slow, 0, {FASTEST})
"""


class Electrodes(Part):
    """``closing`` is 1 in the tick of each trial's outcome, and ``deciding`` in the tick after its choice."""

    def __init__(self, learner: Learner, *, deciding: Port, closing: Port, traced: Port) -> None:
        super().__init__("electrodes", Stage.RECORDING)
        world, self._learner = learner.world, learner
        unit = self.group(
            "unit",
            1,
            "error : 1\nsince_start : 1\nfast : 1\nslow : 1\nrate : 1",
            starts=world.starts,
            resting=world.resting,
            unannounced=float(not learner.forewarned),
            value=learner.value or 0.0,
            dopamine=learner.error or 0.0,
        )
        self.update(unit, ERRORS + RESPONSE)
        before = {"probability": learner.chooser.probability, "belief": learner.belief}
        after, outcome = {"chosen_belief": learner.belief}, {"choice": world.action}
        courses = {"lip": learner.belief} if learner.lip_rate else {}
        if learner.value:
            before |= {"value": learner.value, "rpe_stimulus": Port(unit, "since_start")}
            after["chosen_value"], outcome["rpe_outcome"] = learner.value, Port(unit, "error")
            courses["dopamine"] = Port(unit, "rate")
        moments = {
            "before": (before, world.choosing),
            "after": (after, deciding),
            "outcome": (outcome, closing),
        }
        self._trials = [
            self.add(Recorder(ports, gate=gate, name=name)) for name, (ports, gate) in moments.items()
        ]
        self._courses = self.add(Recorder(courses, gate=traced, name="courses"))

    def trials(self, result: Result) -> dict[str, np.ndarray]:
        return {name: values for each in self._trials for name, values in each.read(result).items()}

    def courses(self, result: Result) -> dict[str, np.ndarray]:
        """In spikes/s: `dopamine`, and `lip_0`, `lip_1`... for the options."""
        found = self._courses.read(result)
        pools = enumerate(found.pop("lip").T) if "lip" in found else ()
        rates = {f"lip_{option}": self._learner.lip_rate * belief for option, belief in pools} | found
        return {name: values.astype(np.float32) for name, values in rates.items()}
