"""The part that applies a schedule's perturbations to the populations of a circuit."""

from collections.abc import Sequence

import numpy as np

from populations.errors import InputError, unknown_name
from populations.nuclei.nucleus import Spiking
from populations.part import Part
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage
from protocols.tasks.perturbation import Perturbation
from protocols.tasks.trial_task import TrialTask

NEVER = 1e18

TIMING = """
in_phase = (testing * in_test + (1 - testing) * in_training) * int(trial >= first_trial and trial <= last_trial)
chosen += starts * (in_phase * int(rand() < share) - chosen)
in_window = int(tick * dt / second >= onset - 1e-9 and tick * dt / second < offset - 1e-9)
in_period = ends * at_outcome + (1 - ends) * before_outcome
on = (1 - idle) * in_window * in_period + idle * (1 - pausing * (1 - always)) * throughout
applied = chosen * on * int(condition >= at_least and condition <= at_most)
"""
ON_NEURONS = """
current += applied * strength
light = clip(applied * darkened, light, 1)
pulse += applied * reached * int(floor(frequency * t / second) != floor(frequency * (t + dt) / second))
"""


class Perturber(Part):
    """Applies the perturbations of a task's schedule. Stimulations add up; the strongest silencing counts."""

    def __init__(self, task: TrialTask, populations: Sequence[Population | Spiking]) -> None:
        super().__init__("perturber", Stage.PERTURBATION)
        by_name = {population.name: population for population in populations}
        plan = task.schedule.perturbations
        for each in plan:
            if each.population not in by_name:
                raise unknown_name("population", each.population, by_name)
        chosen = [each for each in populations if any(entry.population == each.name for entry in plan)]
        nuclei = [each for each in chosen if isinstance(each, Spiking)]
        self._sites = {
            each.name: self.group(f"{each.name}_site", each.rank.size, "current : 1\nlight : 1\npulse : 1")
            for each in nuclei
        }
        for population in chosen:
            if isinstance(population, Spiking):
                self.update(self._sites[population.name], "current = 0\nlight = 0\npulse = 0")
            else:
                self.update(population.units, "stimulation = 0\nsilenced = 0")
        self.update(task.unit, "perturbed = 0")
        for number, each in enumerate(plan):
            self._apply(each, self._timer(number, each, task), by_name[each.population], number)
        for nucleus in nuclei:
            for name in ("current", "light", "pulse"):
                link(nucleus.neurons, name, Port(self._sites[nucleus.name], name))
            self.update(nucleus.neurons, nucleus.stimulated)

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
            throughout=plan.during in ("trial", "always") and not plan.start and plan.stop is None,
            always=plan.during == "always",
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

    def _apply(
        self, plan: Perturbation, applied: Port, population: Population | Spiking, number: int
    ) -> None:
        if max(plan.channels, default=0) >= population.channels:
            raise InputError(
                f"{population.name} has channels 0 to {population.channels - 1}, not {max(plan.channels)}."
            )
        reached = np.isin(np.arange(population.channels), plan.channels or np.arange(population.channels))
        if isinstance(population, Spiking):
            self._apply_to_neurons(plan, applied, population, reached.repeat(population.size), number)
            return
        if plan.pulses:
            raise InputError("A perturbation's 'pulses' need integrate-and-fire neurons: use --level lif.")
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

    def _apply_to_neurons(
        self, plan: Perturbation, applied: Port, nucleus: Spiking, reached: np.ndarray, number: int
    ) -> None:
        site = self._sites[nucleus.name]
        electrode = self.group(
            f"electrode{number}",
            reached.size,
            applied=applied,
            **{name: Port(site, name) for name in ("current", "light", "pulse")},
            strength=reached * (nucleus.extra_drive(plan.stimulate) if plan.stimulate else 0.0),
            darkened=1.0 * (reached & (nucleus.rank < plan.silence)),
            reached=1.0 * (reached & (nucleus.rank < plan.recruited)),
            frequency=plan.pulses,
        )
        self.update(electrode, ON_NEURONS)
