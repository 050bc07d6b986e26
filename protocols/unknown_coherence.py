"""Rao 2010, Example II: direction and coherence are both hidden, and dopamine tracks difficulty."""

from protocols.analysis.long_tables import tested
from protocols.comparison.perturbed import perturbation_metrics
from protocols.papers.rao2010.loops import WIRING, HiddenLoop, untimed_task
from protocols.papers.rao2010.maps import Maps
from protocols.papers.rao2010.mice import compare_with_mice, dopamine_metrics
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import behaviour_metrics, traced_ticks
from protocols.papers.rao2010.settings import UnknownSettings
from protocols.papers.rao2010.unknown_report import unknown_report
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig


def simulate(settings: UnknownSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = HiddenLoop(settings, rig, untimed_task(settings))
        experiment = loop.compile()
    trials = loop.run(experiment)

    test, maps = tested(trials), Maps.of(rig.traces, settings)
    ticks = traced_ticks(test, rig.traces.under("probe"))
    metrics = behaviour_metrics(test, ticks) | dopamine_metrics(ticks, settings.coherences)
    for name, easy in (("easy", 1), ("hard", 0)):
        metrics[f"value_uncertain_{name}"] = maps.value(0.5, easy)
        metrics[f"value_certain_{name}"] = maps.value([0, 1], easy).mean()
        metrics[f"bound_{name}"] = maps.bound(easy)
    return Outcome(trials, metrics | perturbation_metrics(test))


PROTOCOL = Protocol(
    name="unknown-coherence",
    source="Rao 2010, Figs 13-17",
    settings=UnknownSettings,
    simulate=simulate,
    report=unknown_report,
    wiring=WIRING.format(beside="direction, coherence ->"),
    quick={"test_trials": 2000},
    comparisons={"lak2020": compare_with_mice, "roitman2002": compare_with_monkeys},
)

if __name__ == "__main__":
    PROTOCOL.main()
