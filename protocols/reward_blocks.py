"""Dopamine when the size of reward changes in hidden blocks of five trials (Babayan's task)."""

import numpy as np

from populations.parameters import parameter
from protocols.analysis.long_tables import tested
from protocols.papers.hennig2023.belief_reports import blocks_report
from protocols.papers.hennig2023.loop import WIRING, exact_trials, learn, trials_of
from protocols.papers.hennig2023.responses import by_block_trial, by_last_reward, by_size
from protocols.papers.hennig2023.settings import SOURCE, LearningSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig
from protocols.tasks.designs import LARGE, PROBE_BLOCKS, SMALL, Design


class BlocksSettings(LearningSettings):
    intermediate: bool = parameter(
        True, "Run a second animal that also gets rewards of 2, 4, 6 and 8 (S2 Fig)"
    )
    size_noise: float = parameter(
        0.001,
        "Width of the likelihood of a reward's size in a block",
        unit="reward",
        source=SOURCE,
        ge=1e-9,
        le=1e6,
    )


def simulate(settings: BlocksSettings, rig: Rig) -> Outcome:
    design = Design.blocks(size_noise=settings.size_noise)
    trials = learn(settings, design, rig)
    test = tested(trials)
    # Each pair of sizes in a row once with each delay, after a first trial that only sets the belief.
    rewards = np.array([SMALL, *np.tile([SMALL, LARGE, LARGE, SMALL], design.delays.size)])
    every_case = trials_of(np.append(design.delays[0], design.delays.repeat(4)), rewards)
    exact = by_last_reward(exact_trials(design, every_case, settings.discount))
    metrics = {
        **by_last_reward(test),
        **{f"{name}_exact": values for name, values in exact.items()},
        "rpe_by_block_trial": by_block_trial(test),
        "rpe_by_block_trial_exact": by_block_trial(exact_trials(design, test, settings.discount)),
    }
    if settings.intermediate:
        design = Design.blocks(intermediate=True, size_noise=settings.size_noise)
        test = learn(settings, design, rig, animal=1, keep=None).query("phase == 'test'")
        metrics |= {
            "reward_sizes": list(PROBE_BLOCKS),
            "rpe_by_size": by_size(test),
            "rpe_by_size_exact": by_size(exact_trials(design, test, settings.discount)),
        }
    return Outcome(trials, metrics)


PROTOCOL = Protocol(
    name="reward-blocks",
    source=f"{SOURCE}, Fig 7 and S2 Fig, on the task of Babayan et al. 2018",
    settings=BlocksSettings,
    simulate=simulate,
    report=lambda run, settings: blocks_report(run, settings, Design.blocks(size_noise=settings.size_noise)),
    wiring=WIRING,
    quick={"train_trials": 15_000, "test_trials": 2000},
)

if __name__ == "__main__":
    PROTOCOL.main()
