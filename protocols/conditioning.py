"""Rao 2010, Fig 11: dopamine moves from the reward to the cue; and seven sizes of reward."""

from protocols.analysis.long_tables import tested
from protocols.papers.rao2010 import lif_conditioning
from protocols.papers.rao2010.conditioning_report import conditioning_report, transfer_metrics
from protocols.papers.rao2010.loops import WIRING, KnownLoop, pair_basis, untimed_task
from protocols.papers.rao2010.scores import behaviour_metrics, traced_ticks
from protocols.papers.rao2010.settings import ConditioningSettings
from protocols.papers.rao2010.variable_reward import compare_with_eshel, learn_variable_rewards
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig


def simulate(settings: ConditioningSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = KnownLoop(settings, rig, untimed_task(settings), pair_basis(settings.basis, rig.random))
        experiment = loop.compile()
    trials = loop.run(experiment)

    test, probe = tested(trials), rig.traces.under("probe")
    metrics = behaviour_metrics(test, traced_ticks(test, probe)) | transfer_metrics(
        trials, probe, settings.clock
    )
    return Outcome(trials, metrics | learn_variable_rewards(settings, rig))


PROTOCOL = Protocol(
    name="conditioning",
    source="Rao 2010, Fig 11; the task of Eshel et al. 2016",
    settings=ConditioningSettings,
    simulate=simulate,
    report=conditioning_report,
    wiring=WIRING.format(beside=""),
    quick={"test_trials": 300, "variable_reward.train_trials": 2000, "variable_reward.test_trials": 200},
    comparisons={"eshel2016": compare_with_eshel},
    lif=lif_conditioning.PROTOCOL,
)

if __name__ == "__main__":
    PROTOCOL.main()
