"""The whole loop learns the random-dots task from reward alone, beside Roitman & Shadlen's monkeys."""

import numpy as np

from protocols.analysis.long_tables import tested
from protocols.comparison.confidence import compare_with_people
from protocols.comparison.perturbed import perturbation_metrics
from protocols.papers.whole_loop import lif_dots
from protocols.papers.whole_loop.block_scores import block_metrics, block_results, reference_rewards
from protocols.papers.whole_loop.learned_model import history_of, model_metrics
from protocols.papers.whole_loop.loop import DotsLoop, DotsSettings, courses
from protocols.papers.whole_loop.monkeys import compare_with_monkeys, score_against
from protocols.papers.whole_loop.report import dots_report
from protocols.recordings import roitman
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig

WIRING = """
task -> MT spikes -> LIP log-belief -> striatum -> GPi/STN softmax -> action -> task
                         time cells ->   |  ^
                                 value   v  |  plasticity
                                       dopamine (TD error) <- reward
"""


def simulate(settings: DotsSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = DotsLoop(settings, rig.level, random=rig.random)
        history = history_of(loop) if settings.learn_model else None
        experiment = rig.compile(*loop.parts, probes=loop.probes(), courses=courses(loop.task, loop.circuit))
    monkeys = roitman.SUMMARY.tables()
    result = rig.run(experiment)
    trials = loop.trial_table(result)

    test = tested(trials)
    with rig.progress("Finding the optimum", None):
        blocks = block_results(settings, test)
        optimal, guessing = reference_rewards(settings, blocks)
    reward = test["reward"].mean()
    metrics = {
        "reward_per_trial": reward,
        "reward_per_trial_sem": test["reward"].sem(),
        "reward_optimal": optimal,
        "reward_guessing": guessing,
        "optimality": (reward - guessing) / (optimal - guessing) if optimal > guessing + 1e-6 else np.nan,
        "accuracy": test["correct"][test["choice"].notna()].mean(),
        "mean_steps": test["steps"].mean(),
        "cut_trials": test["choice"].isna().sum(),
    }
    metrics |= score_against(monkeys, test, rig.traces.under("probe")) | perturbation_metrics(test)
    if history:
        history.store(result, rig.traces)
        metrics |= model_metrics(settings, rig.traces)
    return Outcome(trials, metrics | block_metrics(blocks))


PROTOCOL = Protocol(
    name="random-dots",
    source="Rao 2010, with the MT model of Huang & Rao 2013",
    settings=DotsSettings,
    simulate=simulate,
    report=dots_report,
    wiring=WIRING,
    quick={"train_trials": 20_000, "test_trials": 4000, "critic.rate": 0.03, "actor.rate": 0.02},
    comparisons={"roitman2002": compare_with_monkeys, "hellmann2023": compare_with_people},
    lif=lif_dots.PROTOCOL,
)

if __name__ == "__main__":
    PROTOCOL.main()
