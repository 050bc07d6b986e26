"""How the circuit compares with a solver, which Rao 2010 leaves open, on public and on random problems."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice

import numpy as np

from populations.parameters import Level
from protocols.figures.style import PALETTE, label, legend, panels
from protocols.pomdp import run_pomdp
from protocols.recordings.datasets import data_file
from protocols.reproduction.claims import (
    Claim,
    at_least,
    spread,
)
from protocols.reproduction.study import SEEDS, Lab, Study, measure
from protocols.reproduction.uneven_tasks import SOLVER_POINTS, doors, exact_optimality, uneven_tasks

FILES = {
    "tiger": "tiger.original.pomdp",
    "4x3": "4x3.pomdp",
    "cheese": "cheese.pomdp",
    "shuttle": "shuttle_95.POMDP",
    "hallway": "hallway.original.pomdp",
    "heavenhell": "heavenhell.pomdp",
}
SLOW = ("hallway", "heavenhell")  # one seed at the spiking level
TEST_TRIALS = 1000  # enough for these six, in a quarter of the time
UNEVEN_TASKS = 12
GOAL = 0.95
WITHOUT = {
    "No exploration": {"exploration": 0},
    "No exploration, and values start at 0": {"exploration": 0, "critic.initial": 0},
}
PICTURES = {
    ("tiger", "rate"): ("belief_points", "Tiger: the belief points, with the learned policy and value."),
    ("hallway", "rate"): ("learning", "Hallway, 60 states: the circuit's return beside the solver's."),
    ("cheese", "spiking"): ("trial", "The cheese maze at the spiking level: belief, action and dopamine."),
}


def claims(lab: Lab, level: Level) -> Iterator[Claim]:
    for name, file in FILES.items():
        seeds = SEEDS[:1] if name in SLOW and level == "spiking" else SEEDS
        parameters = {"file": data_file("pomdp", file), "test_trials": TEST_TRIALS}
        runs = lab.runs("pomdp", parameters, level=level, seeds=seeds)
        first = runs[0].metrics
        yield Claim(
            "check",
            "",
            f"{name}, {level} level: the share of the way from the best blind policy to the solver",
            f"Returns: blind {first['return_blind']:z.3f}, solver {first['return_solver']:.3f}",
            at_least(0.8),
            measure(runs, "optimality"),
            f"Seed {seeds[0]} only. " * (len(seeds) == 1)
            + f"One run's standard error is {_error(first):.3f}.",
        )
        if (name, level) in PICTURES:
            section, caption = PICTURES[name, level]
            command = (
                "beliefloop data fetch pomdp --to data && "
                f"beliefloop run pomdp --level {level} --seed {seeds[0]} --set file=data/pomdp/{file} "
                f"--set test_trials={TEST_TRIALS}"
            )
            lab.picture(runs[0], section, f"pomdp-{name}", caption, command, needs="pomdp")


def uneven(lab: Lab) -> Iterator[Claim]:
    example = doors(0.7, (100, 20), (0.9, 0.65), 10, 0.95)
    runs = [run_pomdp(example, seed=seed) for seed in SEEDS]
    first = runs[0].metrics
    yield Claim(
        "check",
        "",
        "Two doors with a prior of .7, errors that cost 100 and 20, and a sensor that is right .9 and .65 of the "
        "time: the share of the way to the solver",
        f"Returns: blind {first['return_blind']:z.3f}, solver {first['return_solver']:.3f}",
        at_least(GOAL),
        measure(runs, "optimality"),
        f"One run's standard error is {_error(first):.3f}. "
        f"Evaluated exactly, the policies reach {spread(measure(runs, exact_optimality), 3)}.",
    )

    # The defaults were chosen on the tasks from seed 100 on.
    tasks = dict(islice(uneven_tasks(first_seed=1), UNEVEN_TASKS))

    def scores(changes: Mapping[str, float], seed: int) -> list[float]:
        untested = {"test_trials": 1, "solver_points": SOLVER_POINTS, **changes}
        return [exact_optimality(run_pomdp(task, untested, seed=seed)) for task in tasks.values()]

    found = np.array([scores({}, seed) for seed in SEEDS])
    ablated = {name: np.array(scores(changes, SEEDS[0])) for name, changes in WITHOUT.items()}
    yield Claim(
        "check",
        "",
        f"The worst of {len(tasks)} random two-state tasks with uneven priors, costs and sensors: that share, "
        "evaluated exactly",
        "The solver",
        at_least(GOAL),
        found.min(axis=1),
        f"All {found.size} runs: {spread(found.ravel(), 3)}. "
        + " ".join(f"{name} (seed {SEEDS[0]}): {spread(each, 3)}." for name, each in ablated.items()),
        digits=3,
        see="pomdp-uneven",
    )
    figure, (axes,) = panels(height=4.2)
    rows = np.arange(len(tasks))
    axes.plot(found.ravel(), np.tile(rows, len(found)), "o", color=PALETTE[0], alpha=0.6, label="Defaults")
    for (name, each), colour, marker in zip(ablated.items(), PALETTE[1:], "x+", strict=False):
        axes.plot(each, rows + 0.25, marker, color=colour, label=name)
    axes.axvline(GOAL, color="grey", linestyle=":")
    axes.set_yticks(rows, [f"{name}, γ = {task.discount:g}" for name, task in tasks.items()])
    axes.invert_yaxis()
    label(axes, "Share of the way from the best blind policy to the solver", "")
    legend(axes, loc="lower center", bbox_to_anchor=(0.4, 1), ncols=3)
    lab.keep(
        figure,
        "pomdp-uneven",
        "Random two-state tasks: the exact score of each learned policy. The defaults have five seeds, the others one.",
    )


def _error(metrics: dict[str, float]) -> float:
    return metrics["return_sem"] / (metrics["return_solver"] - metrics["return_blind"])


STUDIES = (
    Study("pomdp", "any_pomdp", partial(claims, level="rate")),
    Study("pomdp-spiking", "any_pomdp", partial(claims, level="spiking")),
    Study("pomdp-uneven", "any_pomdp", uneven),
)
