"""Hennig et al. 2023: the belief circuit on the tasks of Starkweather and of Babayan."""

from collections.abc import Iterator

import numpy as np

from populations.parameters import Level
from protocols.papers.hennig2023.figures import floats
from protocols.papers.hennig2023.settings import SOURCE
from protocols.reproduction.study import Claim, Lab, Study, spread, verdict
from protocols.runs.record import Run

SPIKING = {"train_trials": 10_000, "test_trials": 1000, "critic.rate": 0.1}
DIRECTION_ONLY = "Set against the published direction; we have no recordings."


def _at_reward(runs: list[Run]) -> np.ndarray:
    return floats([run.metrics["rpe_at_reward"] for run in runs])


def _course(errors: np.ndarray) -> str:
    times = {"1.2": 0, "2.0": 4, "2.8": 8}
    return "; ".join(f"{spread(errors[:, column], 3)} at {time} s" for time, column in times.items())


def timing(lab: Lab) -> Iterator[Claim]:
    levels: dict[Level, dict] = {"rate": {}, "spiking": SPIKING}
    for level, changes in levels.items():
        runs = {task: lab.runs("reward-timing", {"task": task, **changes}, level=level) for task in (1, 2)}
        first, second = _at_reward(runs[1]), _at_reward(runs[2])
        yield Claim(
            "3A-B",
            f"Task 1, {level} level: the error at reward falls with its delay",
            "Falls",
            _course(first),
            verdict((np.diff(first) < 0).all(axis=1)),
            DIRECTION_ONLY,
        )
        rises_late = (np.diff(second[:, 5:]) > 0).all(axis=1) & (second[:, -1] > second[:, 0])
        rises_throughout = (np.diff(second) > 0).all()
        yield Claim(
            "3A-B",
            f"Task 2, {level} level: the error at reward rises with its delay",
            "Rises",
            _course(second),
            "yes" if rises_throughout else "partly" if rises_late.all() else "no",
            "The exact error of the paper's model is U-shaped: it falls until 2.0 s, and only then rises.",
        )
        if level == "rate":
            gaps = {
                task: floats([run.metrics["rpe_largest_error"] for run in each])
                for task, each in runs.items()
            }
            yield Claim(
                "3B",
                "Online learning reaches the exact error at all nine reward times",
                "Target: within 0.02",
                "; ".join(f"task {task}: largest gap {spread(each, 4)}" for task, each in gaps.items()),
                verdict(np.concatenate(list(gaps.values())) <= 0.02),
            )
        else:
            for task, effect in ((1, "falls with its delay"), (2, "rises late")):
                caption = (
                    f"Task {task}: the response of spiking dopamine neurons to a reward {effect} (Fig 3)."
                )
                lab.picture(runs[task][0], "dopamine_spikes", f"hennig-timing-{task}", caption)


def blocks(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("reward-blocks", {"train_trials": 30_000})
    spiking = lab.runs("reward-blocks", {**SPIKING, "intermediate": False}, level="spiking")
    for level, group in (("rate", runs), ("spiking", spiking)):
        reward, odour = (
            {name: floats([run.metrics[key][name] for run in group]) for name in group[0].metrics[key]}
            for key in ("rpe_at_reward", "rpe_at_odour")
        )
        exact = group[0].metrics["rpe_at_reward_exact"]
        yield Claim(
            "7B-C",
            f"Blocks, {level} level: a change of block surprises at the reward, and then moves the odour response",
            f"Exact: {exact['small_large']:.2f} small to large, {exact['large_small']:.2f} large to small",
            f"{spread(reward['small_large'])} and {spread(reward['large_small'])}; odour "
            f"{spread(odour['after_small'])} after small, {spread(odour['after_large'])} after large",
            verdict(
                (reward["small_large"] > reward["large_large"])
                & (reward["large_small"] < reward["small_small"])
                & (odour["after_large"] > odour["after_small"])
            ),
            DIRECTION_ONLY,
        )
    second = floats([run.metrics["rpe_by_size"][1] for run in runs])
    yield Claim(
        "S2",
        "In a block's second trial, the error is not monotonic in the size of the reward",
        "Nonlinear",
        f"{spread(second[:, 2])} for a reward of 4, {spread(second[:, 3])} for 6",
        verdict(second[:, 2] > second[:, 3]),
        DIRECTION_ONLY,
    )
    lab.picture(
        runs[0], "rpe", "hennig-blocks", "The belief circuit in blocks of small and large rewards (Fig 7C)."
    )


STUDIES = (Study("hennig-timing", SOURCE, timing), Study("hennig-blocks", SOURCE, blocks))
