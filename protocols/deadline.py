"""Rao 2010, Example III: under a deadline, time cells let the circuit learn a collapsing bound."""

from protocols.analysis.long_tables import tested
from protocols.comparison.perturbed import perturbation_metrics
from protocols.papers.rao2010.deadline_report import collapse_metrics, deadline_report
from protocols.papers.rao2010.loops import WIRING, HiddenLoop
from protocols.papers.rao2010.maps import Maps
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import behaviour_metrics, traced_ticks
from protocols.papers.rao2010.settings import DeadlineSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig
from protocols.tasks.binary_dots import BinaryDotsTask


def simulate(settings: DeadlineSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        task = BinaryDotsTask(
            settings,
            coherences=settings.coherences,
            reward=settings.reward,
            max_steps=settings.deadline,
            cut_reward=settings.reward.missed,
        )
        loop = HiddenLoop(settings, rig, task, settings.time_cells)
        experiment = loop.compile()
    trials = loop.run(experiment)

    test = tested(trials)
    ticks = traced_ticks(test, rig.traces.under("probe"))
    metrics = {"missed_share": test["choice"].isna().mean()} | behaviour_metrics(test, ticks)
    metrics |= collapse_metrics(Maps.of(rig.traces, settings), ticks, settings.deadline)
    return Outcome(trials, metrics | perturbation_metrics(test))


PROTOCOL = Protocol(
    name="deadline",
    source="Rao 2010, Figs 18-19",
    settings=DeadlineSettings,
    simulate=simulate,
    report=deadline_report,
    wiring=WIRING.format(beside="direction, coherence, time cells ->"),
    quick={"test_trials": 2000},
    comparisons={"roitman2002": compare_with_monkeys},
)

if __name__ == "__main__":
    PROTOCOL.main()
