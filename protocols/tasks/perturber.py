"""The part that applies a schedule's perturbations to the populations of a circuit."""

from collections.abc import Sequence

import numpy as np

from populations.errors import InputError, unknown_name
from populations.part import Part
from populations.population import Population
from populations.port import Port
from populations.tick import Stage
from protocols.tasks.perturbation import Perturbation
from protocols.tasks.trial_task import TrialTask

NEVER = 1e18

TIMING = """
in_phase = (testing * in_test + (1 - testing) * in_training) * int(trial >= first_trial and trial <= last_trial)
chosen += starts * (in_phase * int(rand() < share) - chosen)
in_window = int(tick * dt / second >= onset - 1e-9 and tick * dt / second < offset - 1e-9)
in_period = ends * at_outcome + (1 - ends) * before_outcome
on = (1 - idle) * in_window * in_period + idle * (1 - pausing) * throughout
applied = chosen * on * int(condition >= at_least and condition <= at_most)
"""


class Perturber(Part):
    """Applies the perturbations of a task's schedule. Stimulations add up; the strongest silencing counts."""

    def __init__(self, task: TrialTask, populations: Sequence[Population]) -> None:
        super().__init__("perturber", Stage.PERTURBATION)
        by_name = {population.name: population for population in populations}
        plan = task.schedule.perturbations
        for each in plan:
            if each.population not in by_name:
                raise unknown_name("population", each.population, by_name)
        for population in populations:
            if any(each.population == population.name for each in plan):
                self.update(population.units, "stimulation = 0\nsilenced = 0")
        self.update(task.unit, "perturbed = 0")
        for number, each in enumerate(plan):
            self._apply(each, self._timer(number, each, task), by_name[each.population], number)

    def _timer(self, number: int, plan: Perturbation, task: TrialTask) -> Port:
        variable, required = next(iter(plan.when.items()), (None, 0.0))
        if variable is not None and variable not in task.variables:
            raise unknown_name("task variable", variable, task.variables)
        timer = self.group(
            f"timer{number}",
            1,
            "chosen : 1\napplied : 1",
            **{name: task.port(name) for name in ("testing", "trial", "starts", "perturbed")},
            tick=task.pacing.tick,
            ends=task.pacing.outcome,
            idle=task.pacing.idle,
            pausing=task.pacing.pausing,
            throughout=plan.during == "trial" and not plan.start and plan.stop is None,
            in_test=plan.phase != "train",
            in_training=plan.phase != "test",
            first_trial=plan.first_trial,
            last_trial=NEVER if plan.last_trial is None else plan.last_trial,
            share=plan.share,
            onset=plan.start,
            offset=NEVER if plan.stop is None else plan.stop,
            at_outcome=plan.during != "stimulus",
            before_outcome=plan.during != "outcome",
            condition=0.0 if variable is None else task.port(variable),
            at_least=required - 1e-9,
            at_most=required + 1e-9,
        )
        self.update(timer, TIMING + "perturbed = clip(perturbed + chosen, 0, 1)")
        return Port(timer, "applied")

    def _apply(self, plan: Perturbation, applied: Port, population: Population, number: int) -> None:
        if max(plan.channels, default=0) >= population.channels:
            raise InputError(
                f"{population.name} has channels 0 to {population.channels - 1}, not {max(plan.channels)}."
            )
        reached = np.isin(np.arange(population.channels), plan.channels or np.arange(population.channels))
        electrode = self.group(
            f"electrode{number}",
            population.channels,
            applied=applied,
            stimulation=Port(population.units, "stimulation"),
            silenced=Port(population.units, "silenced"),
            current=reached * plan.stimulate / population.gain,
            light=reached * plan.silence,
        )
        self.update(
            electrode, "stimulation += applied * current\nsilenced = clip(applied * light, silenced, 1)"
        )
