"""Rao 2010, Example I: value, policy and belief points are learned for dots of known coherence."""

from protocols.analysis.behaviour import fit_weibull
from protocols.analysis.long_tables import tested
from protocols.comparison.perturbed import perturbation_metrics
from protocols.papers.rao2010.belief_points import learn_belief_points
from protocols.papers.rao2010.known_report import known_report
from protocols.papers.rao2010.loops import WIRING, KnownLoop, pair_basis, untimed_task
from protocols.papers.rao2010.maps import Maps
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import behaviour_metrics, behaviour_table, traced_ticks
from protocols.papers.rao2010.settings import KnownSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Experiment, Rig


def build(settings: KnownSettings, rig: Rig) -> tuple[KnownLoop, Experiment]:
    with rig.building(settings.step):
        task = untimed_task(settings, test_coherences=settings.tested)
        loop = KnownLoop(settings, rig, task, pair_basis(settings.basis, rig.random))
        return loop, loop.compile()


def simulate(settings: KnownSettings, rig: Rig) -> Outcome:
    loop, experiment = build(settings, rig)
    trials = loop.run(experiment)

    test, maps = tested(trials), Maps.of(rig.traces, settings)
    cut_at_chance = settings.cut_scoring == "chance"
    weibull = fit_weibull(behaviour_table(test, cut_at_chance))
    metrics = behaviour_metrics(test, traced_ticks(test, rig.traces.under("probe")), cut_at_chance) | {
        "threshold": weibull.threshold,
        "weibull_slope": weibull.slope,
        "bound": maps.bound(),
        "value_uncertain": maps.value(0.5),
        "value_certain": maps.value([0, 1]).mean(),
    }
    if settings.point_coherences and settings.point_trials is not None:
        loop, experiment = build(settings.but(train_trials=settings.point_trials), rig)
    metrics |= learn_belief_points(loop, experiment, settings.point_coherences) | perturbation_metrics(test)
    return Outcome(trials, metrics)


PROTOCOL = Protocol(
    name="known-coherence",
    source="Rao 2010, Figs 4-10",
    settings=KnownSettings,
    simulate=simulate,
    report=known_report,
    wiring=WIRING.format(beside="known coherence ^          "),
    quick={"test_trials": 1100, "record.probe_steps": 100_000, "point_trials": None},
    comparisons={"roitman2002": compare_with_monkeys},
)

if __name__ == "__main__":
    PROTOCOL.main()
