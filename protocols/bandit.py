"""The whole loop follows a two-armed bandit through its reversals, beside Costa's monkeys."""

from protocols.papers.whole_loop import lif_bandit
from protocols.papers.whole_loop.bandit_loop import BanditLoop, BanditSettings
from protocols.papers.whole_loop.bandit_report import bandit_report
from protocols.papers.whole_loop.bandit_scores import bandit_metrics
from protocols.papers.whole_loop.loop import courses
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig

WIRING = """
task -> signal to choose -> LIP -> striatum -> GPi/STN softmax -> arm -> task
                                    |  ^
                            value   v  |  plasticity
                                  dopamine (TD error) <- reward
"""


def simulate(settings: BanditSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = BanditLoop(settings, rig.level)
        experiment = rig.compile(*loop.parts, probes=loop.probes(), courses=courses(loop.task, loop.circuit))
    trials = loop.task.trial_table(rig.run(experiment))
    return Outcome(trials, bandit_metrics(trials, settings.block_trials))


PROTOCOL = Protocol(
    name="bandit",
    source="The circuit of Rao 2010, on a two-armed bandit with reversals",
    settings=BanditSettings,
    simulate=simulate,
    report=bandit_report,
    wiring=WIRING,
    quick={"train_trials": 160, "test_trials": 800},
    lif=lif_bandit.PROTOCOL,
)

if __name__ == "__main__":
    PROTOCOL.main()
