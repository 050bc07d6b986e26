"""Rao 2010's prediction: with more directions, LIP starts lower, rises further and takes longer."""

import pandas as pd

from protocols.analysis.long_tables import tested
from protocols.papers.rao2010.choice_report import REFERENCE, choice_metrics, choice_report, summarise_choices
from protocols.papers.rao2010.loops import WIRING, KnownLoop, direction_basis, from_scratch, untimed_task
from protocols.papers.rao2010.scores import behaviour_metrics, store_table, traced_ticks
from protocols.papers.rao2010.settings import ChoiceSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Experiment, Rig


def build(settings: ChoiceSettings, rig: Rig) -> tuple[KnownLoop, Experiment]:
    with rig.building(settings.step):
        task = untimed_task(settings, directions=settings.directions, observations=settings.observations)
        loop = KnownLoop(
            settings, rig, task, direction_basis(settings.basis, rig.random, settings.directions)
        )
        return loop, loop.compile()


def with_two_directions(settings: ChoiceSettings, rig: Rig) -> dict[str, pd.DataFrame]:
    with from_scratch(rig):
        loop, experiment = build(settings.but(directions=2, perturbations=()), rig)
    assert experiment.probes
    with rig.progress("Running two directions", None):
        result = rig.run(experiment, animal=1, keep=None)
    test = tested(loop.task.trial_table(result))
    return summarise_choices(test, traced_ticks(test, experiment.probes.read(result)))


def simulate(settings: ChoiceSettings, rig: Rig) -> Outcome:
    loop, experiment = build(settings, rig)
    trials = loop.run(experiment)

    test = tested(trials)
    ticks = traced_ticks(test, rig.traces.under("probe"))
    own = summarise_choices(test, ticks)
    two = own if settings.directions == 2 else with_two_directions(settings, rig)
    for name, table in two.items():
        store_table(rig.traces, f"{REFERENCE}/{name}", table)
    metrics = behaviour_metrics(test, ticks) | choice_metrics(own) | {REFERENCE: choice_metrics(two)}
    return Outcome(trials, metrics)


PROTOCOL = Protocol(
    name="multiple-choice",
    source="Rao 2010, Conclusions",
    settings=ChoiceSettings,
    simulate=simulate,
    report=choice_report,
    wiring=WIRING.format(beside="known coherence ^          "),
    quick={"test_trials": 2000},
)

if __name__ == "__main__":
    PROTOCOL.main()
