"""How the circuit compares with a solver, which Rao 2010 leaves open, on six public problems."""

from collections.abc import Iterator
from functools import partial

from populations.parameters import Level
from protocols.recordings.datasets import data_file
from protocols.reproduction.claims import (
    Claim,
    at_least,
)
from protocols.reproduction.study import SEEDS, Lab, Study, measure

FILES = {
    "tiger": "tiger.original.pomdp",
    "4x3": "4x3.pomdp",
    "cheese": "cheese.pomdp",
    "shuttle": "shuttle_95.POMDP",
    "hallway": "hallway.original.pomdp",
    "heavenhell": "heavenhell.pomdp",
}
SLOW = ("hallway", "heavenhell")  # one seed at the spiking level
PICTURES = {
    ("tiger", "rate"): ("belief_points", "Tiger: the belief points, with the learned policy and value."),
    ("hallway", "rate"): ("learning", "Hallway, 60 states: the circuit's return beside the solver's."),
    ("cheese", "spiking"): ("trial", "The cheese maze at the spiking level: belief, action and dopamine."),
}


def claims(lab: Lab, level: Level) -> Iterator[Claim]:
    for name, file in FILES.items():
        seeds = SEEDS[:1] if name in SLOW and level == "spiking" else SEEDS
        runs = lab.runs("pomdp", {"file": data_file("pomdp", file)}, level=level, seeds=seeds)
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
                f"beliefloop run pomdp --level {level} --seed {seeds[0]} --set file=data/pomdp/{file}"
            )
            lab.picture(runs[0], section, f"pomdp-{name}", caption, command, needs="pomdp")


def _error(metrics: dict[str, float]) -> float:
    return metrics["return_sem"] / (metrics["return_solver"] - metrics["return_blind"])


STUDIES = (
    Study("pomdp", "any_pomdp", partial(claims, level="rate")),
    Study("pomdp-spiking", "any_pomdp", partial(claims, level="spiking")),
)
