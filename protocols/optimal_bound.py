"""The optimal collapsing bound, solved exactly and carried out by an LIP circuit with urgency."""

import numpy as np

from protocols.analysis.behaviour import by_coherence
from protocols.papers.huang_rao2013 import exact
from protocols.papers.huang_rao2013.learned import learn_bound
from protocols.papers.huang_rao2013.loop import BoundLoop
from protocols.papers.huang_rao2013.recordings import (
    compare_with_monkeys,
    compare_with_people,
    monkey_metrics,
)
from protocols.papers.huang_rao2013.report import bound_report
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig

WIRING = """
task -> MT spikes -> LIP: own count / both counts + urgency -> fixed threshold -> action -> task
                                                    ^
                                  1 - the optimal bound for that many spikes

At the spiking level LIP's rate follows the spikes that its count still lacks (lip.code).
"""


def simulate(settings: BoundSettings, rig: Rig) -> Outcome:
    policy = exact.solve(settings, warn=True)
    with rig.building(settings.step):
        loop = BoundLoop(settings, policy, rig.level)
        experiment = rig.compile(*loop.parts, probes=loop.probes())
    trials = loop.trial_table(rig.run(experiment), rig.random)

    passage = exact.outcomes(policy, settings, settings.coherences)
    circuit = by_coherence(trials, "steps").set_index("coherence").reindex(settings.coherences)
    lip = loop.circuit.lip
    metrics = {
        "value_at_start": policy.value_at_start,
        "coherences": settings.coherences,
        "accuracy": passage.choices[:, 0],
        "mean_steps_correct": passage.mean_steps[:, 0],
        "mean_steps_error": passage.mean_steps[:, 1],
        "first_stop": np.argmax(passage.stopped.any(axis=(0, 1))),
        "reward_ratio": policy.ratio,
        "horizon": policy.horizon,
        "horizon_too_short": policy.too_short,
        "circuit": {
            "accuracy": circuit["accuracy"],
            "mean_steps_correct": circuit["rt_correct"],
            "mean_steps_error": circuit["rt_error"],
            "agreement_p": exact.agreement(trials, passage, settings.coherences),
            "reward_per_trial": trials["reward"].mean(),
            "lip_threshold": lip.baseline + lip.gain * lip.height,
            "cut_trials": trials["choice"].isna().sum(),
        },
        **monkey_metrics(policy, settings, trials, rig.traces.under("probe")),
    }
    if settings.train_trials:
        metrics["learned"] = learn_bound(settings, rig)
    return Outcome(trials, metrics)


PROTOCOL = Protocol(
    name="optimal-bound",
    source="Huang & Rao 2013",
    settings=BoundSettings,
    simulate=simulate,
    report=bound_report,
    wiring=WIRING,
    quick={"test_trials": 3000},
    comparisons={"roitman2002": compare_with_monkeys, "palmer2005": compare_with_people},
)

if __name__ == "__main__":
    PROTOCOL.main()
