"""The whole loop learns when to take a sure, smaller reward instead of naming the dots' direction."""

from protocols.analysis.long_tables import tested
from protocols.papers.whole_loop.loop import courses
from protocols.papers.whole_loop.opt_out_loop import OptOutLoop, OptOutSettings
from protocols.papers.whole_loop.opt_out_report import opt_out_report
from protocols.papers.whole_loop.opt_out_scores import opt_out_metrics
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig

WIRING = """
task -> MT spikes -> LIP log-belief -> striatum -> GPi/STN softmax -> a direction, or sure -> task
                  scene (the offer) ->   |  ^
                                 value   v  |  plasticity
                                       dopamine (TD error) <- reward
"""


def simulate(settings: OptOutSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = OptOutLoop(settings, rig.level)
        experiment = rig.compile(*loop.parts, probes=loop.probes(), courses=courses(loop.task, loop.circuit))
    trials = loop.task.trial_table(rig.run(experiment))
    test = tested(trials)
    return Outcome(trials, opt_out_metrics(test, rig.traces.under("probe"), settings))


PROTOCOL = Protocol(
    name="opt-out",
    source="The circuit of Rao 2010, on the task of Kiani & Shadlen 2009",
    settings=OptOutSettings,
    simulate=simulate,
    report=opt_out_report,
    wiring=WIRING,
    quick={"train_trials": 15_000, "test_trials": 15_000, "record.probe_trials": 2000, "actor.rate": 2.0},
)

if __name__ == "__main__":
    PROTOCOL.main()
