"""How the circuit compares with a solver, which Rao 2010 leaves open, on six public problems."""

from collections.abc import Iterator
from functools import partial

from populations.parameters import Level
from protocols.recordings.datasets import data_file
from protocols.reproduction.study import SEEDS, Claim, Lab, Study, spread, verdict

PAPER = "POMDP: the circuit against a point-based solver"
TARGET = 0.8
FILES = {
    "tiger": "tiger.original.pomdp",
    "4x3": "4x3.pomdp",
    "cheese": "cheese.pomdp",
    "shuttle": "shuttle_95.POMDP",
    "hallway": "hallway.original.pomdp",
    "heavenhell": "heavenhell.pomdp",
}
WITHOUT_TARGET = ("hallway", "heavenhell")
PICTURES = {
    ("tiger", "rate"): ("belief_points", "Tiger: the belief points, with the learned policy and value."),
    ("hallway", "rate"): ("learning", "Hallway, 60 states: the circuit's return beside the solver's."),
    ("cheese", "spiking"): ("trial", "The cheese maze at the spiking level: belief, action and dopamine."),
}


def claims(lab: Lab, level: Level) -> Iterator[Claim]:
    for name, file in FILES.items():
        untargeted = name in WITHOUT_TARGET
        seeds = SEEDS[:1] if untargeted and level == "spiking" else SEEDS
        runs = lab.runs("pomdp", {"file": data_file("pomdp", file)}, level=level, seeds=seeds)
        shares, first = [run.metrics["optimality"] for run in runs], runs[0].metrics
        notes = ["The verdict uses the other problems' target."] * untargeted
        notes += [f"Seed {seeds[0]} only."] * (len(seeds) == 1)
        notes += [f"Standard error of one run's share: {_error(first):.3f}."]
        yield Claim(
            name,
            f"Share of the way from the best blind policy to the solver, {level} level",
            f"{'No target' if untargeted else f'Target {TARGET}'}; blind {first['return_blind']:z.3f}, "
            f"solver {first['return_solver']:.3f}",
            f"{spread(shares)}; return {spread(run.metrics['return'] for run in runs)}",
            verdict(share >= TARGET for share in shares),
            " ".join(notes),
        )
        if (name, level) in PICTURES:
            section, caption = PICTURES[name, level]
            command = (
                f"beliefloop run pomdp --level {level} --seed {seeds[0]} "
                f'--set file="$BELIEFLOOP_DATA/pomdp/{file}"'
            )
            lab.picture(runs[0], section, f"pomdp-{name}", caption, command)


def _error(metrics: dict[str, float]) -> float:
    return metrics["return_sem"] / (metrics["return_solver"] - metrics["return_blind"])


STUDIES = (
    Study("pomdp", PAPER, partial(claims, level="rate")),
    Study("pomdp-spiking", PAPER, partial(claims, level="spiking")),
)
