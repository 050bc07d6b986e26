"""Hennig et al. 2023: the belief circuit on the tasks of Starkweather and of Babayan."""

from collections.abc import Iterator

import numpy as np

from protocols.reproduction.claims import (
    Claim,
    above,
    at_most,
    below,
)
from protocols.reproduction.study import Curves, Lab, Levels, Study, measure

SPIKING = {"train_trials": 10_000, "test_trials": 1000, "critic.rate": 0.1}
DELAYS = [f"{each:.1f}" for each in np.linspace(1.2, 2.8, 9)]  # s
DIRECTION_ONLY = "Set against the published direction; we have no recordings."


def timing(lab: Lab) -> Iterator[Claim]:
    rate = [lab.runs("reward-timing", {"task": task}) for task in (1, 2)]
    spiking = [lab.runs("reward-timing", {"task": task, **SPIKING}, level="spiking") for task in (1, 2)]
    first, second = map(Levels, rate, spiking)
    see = "hennig-timing-errors"
    yield Claim(
        "paper",
        "3A-B",
        "Task 1: the error at reward falls with its delay: the least fall between neighbouring delays",
        "Falls",
        above(0),
        first(lambda run: -np.diff(run.metrics["rpe_at_reward"]).max()),
        DIRECTION_ONLY,
        digits=3,
        see=see,
    )
    yield Claim(
        "paper",
        "3A-B",
        "Task 2: the error at the last reward time, less that at the first",
        "Rises",
        above(0),
        second(lambda run: np.diff(run.metrics["rpe_at_reward"]).sum()),
        DIRECTION_ONLY,
        digits=3,
        see=see,
    )
    yield Claim(
        "paper",
        "3A-B",
        "Task 2: it rises throughout: the least rise between neighbouring delays",
        "Rises",
        above(0),
        second(lambda run: np.diff(run.metrics["rpe_at_reward"]).min()),
        "The exact error of the paper's model is U-shaped: it falls until 2.0 s, and only then rises.",
        digits=3,
        see=see,
    )
    for task, runs in enumerate(rate, 1):
        yield Claim(
            "check",
            "",
            f"Task {task}, rate level: online learning's largest gap to the exact error, over nine reward times",
            "The exact fixed point",
            at_most(0.02),
            measure(runs, "rpe_largest_error"),
            digits=4,
        )
    lab.curves(
        see,
        "The TD error at the reward (Fig 3A-B): medians and ranges over five seeds.",
        *(
            Curves(
                DELAYS, runs("rpe_at_reward"), "Delay of the reward (s)", "TD error (reward)", f"Task {task}"
            )
            for task, runs in enumerate((first, second), 1)
        ),
    )
    for task, effect in ((1, "falls with its delay"), (2, "rises late")):
        caption = f"Task {task}: the response of spiking dopamine neurons to a reward {effect} (Fig 3)."
        lab.picture(spiking[task - 1][0], "dopamine_spikes", f"hennig-timing-{task}", caption)


def blocks(lab: Lab) -> Iterator[Claim]:
    runs = Levels(
        lab.runs("reward-blocks", {"train_trials": 30_000}),
        lab.runs("reward-blocks", {**SPIKING, "intermediate": False}, level="spiking"),
    )
    exact = runs.rate[0].metrics["rpe_at_reward_exact"]
    for size, other, sign, criterion in (
        ("large", "small", "Higher", above(0)),
        ("small", "large", "Lower", below(0)),
    ):
        changed, same = f"{other}_{size}", f"{size}_{size}"
        yield Claim(
            "paper",
            "7B-C",
            f"Blocks: the error at a first {size} reward, after a {other} block less after a {size} one",
            sign,
            criterion,
            runs(f"rpe_at_reward.{changed}", less=f"rpe_at_reward.{same}"),
            f"Exactly, it is {exact[changed] - exact[same]:.2f}. {DIRECTION_ONLY}",
        )
    yield Claim(
        "paper",
        "7B-C",
        "Blocks: the error at the odour, after a large reward less after a small one",
        "Higher",
        above(0),
        runs("rpe_at_odour.after_large", less="rpe_at_odour.after_small"),
        DIRECTION_ONLY,
    )
    second = measure(runs.rate, "rpe_by_size")[:, 1]
    yield Claim(
        "paper",
        "S2",
        "In a block's second trial the error is not monotonic in the reward: at 4 less at 6, rate level",
        "Nonlinear",
        above(0),
        second[:, 2] - second[:, 3],
        DIRECTION_ONLY,
    )
    lab.picture(
        runs.rate[0],
        "rpe",
        "hennig-blocks",
        "The belief circuit in blocks of small and large rewards (Fig 7C).",
    )


STUDIES = (Study("hennig-timing", "hennig2023", timing), Study("hennig-blocks", "hennig2023", blocks))
