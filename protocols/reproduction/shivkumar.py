"""Shivkumar et al. 2017: the T-maze, the cue task, hidden contexts, and what goes beyond the paper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from protocols.figures.style import save_figure
from protocols.papers.shivkumar2017.cohort import share, stored_sessions
from protocols.papers.shivkumar2017.drawing import NAMES
from protocols.papers.shivkumar2017.recorded import compare_with_monkeys
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.reproduction.study import SEEDS, Claim, Lab, Study, spread, verdict
from protocols.runs.record import Run

PAPER = "Shivkumar et al. 2017"
EPSILONS = (0.0, 0.1, 0.2, 0.3, 0.4)
# The paper's text gives no values. These are from an independent implementation of the repaired models.
REFERENCE = {
    "theoretical": (0.945, 0.902, 0.858, 0.768, 0.682),
    "modular": (0.892, 0.848, 0.715, 0.554, 0.504),
    "single": (0.560, 0.542, 0.526, 0.512, 0.504),
}
TOLERANCE = 0.04
IDENTIFIED = 0.7  # mean probability given to the truth, above which a context counts as identified


def _values(runs: Sequence[Run], *keys: str) -> np.ndarray:
    """A metric as (seed,) or (seed, condition)."""
    found: list[Any] = [run.metrics for run in runs]
    for key in keys:
        found = [each[key] for each in found]
    return np.array(
        [list(each.values()) if isinstance(each, Mapping) else each for each in found], dtype=float
    )


def _listed(labels: Sequence[Any], values: np.ndarray, digits: int = 2) -> str:
    return "; ".join(
        f"{label}: {spread(each, digits)}" for label, each in zip(labels, values.T, strict=False)
    )


def _by_epsilon(values: np.ndarray) -> str:
    return _listed([f"ε {each:g}" for each in EPSILONS], values, 3)


def _first_leads(values: np.ndarray) -> np.ndarray:
    return values[:, 0] > values[:, 1:].max(axis=1)


def t_maze(lab: Lab) -> Iterator[Claim]:
    ideal = {"models": "theoretical", "animals": 1000}
    runs, literal = lab.runs("t-maze", ideal), lab.runs("t-maze", ideal | {"literal": True, "animals": 200})
    circuits = lab.runs("t-maze", {"animals": 50})
    lab.picture(circuits[0], "change", "shivkumar-t-maze", "Reversal and extinction in the T-maze (Fig 5).")
    sizes, schedules = (list(runs[0].metrics[each]["theoretical"]) for each in ("magnitude", "probability"))
    size, chance, reversal, extinction = (
        _values(runs, each, "theoretical") for each in ("magnitude", "probability", "reversal", "extinction")
    )
    yield Claim(
        "4B",
        "A larger difference in reward is learned faster (share correct in 50 trials, 1,000 animals)",
        "Yes",
        _listed(sizes, size, 3),
        verdict((np.diff(size) < 0).all(axis=1)),
        "With a repair: a reward counts as a success in proportion to its size.",
    )
    blind = _values(literal, "magnitude", "theoretical")
    yield Claim(
        "4B",
        "The same, from the equations as printed",
        "Yes",
        _listed(sizes, blind),
        verdict(blind.min(axis=1) > 0.6),
        "The printed model knows only success and failure, and both arms always pay.",
    )
    yield Claim(
        "4D",
        "Sure rewards are learned faster than partial ones",
        "Yes",
        _listed(schedules, chance, 3),
        verdict(_first_leads(chance)),
    )
    yield Claim(
        "5B",
        "Reversal is faster after sure rewards (new arm in trials 31-36)",
        "Yes",
        _listed(schedules, reversal),
        verdict(_first_leads(reversal)),
    )
    yield Claim(
        "5D",
        "Extinction is faster after sure rewards (old arm in trials 31-36)",
        "Yes",
        _listed(schedules, extinction),
        verdict(_first_leads(-extinction)),
    )
    reversal, extinction = (_values(circuits, each, "modular") for each in ("reversal", "extinction"))
    yield Claim(
        "Beyond",
        "The modular striatum shows both effects of Fig 5 (50 animals)",
        "Not tried",
        f"New arm, {_listed(schedules, reversal)}. Old arm, {_listed(schedules, extinction)}",
        verdict([*_first_leads(reversal), *_first_leads(-extinction)]),
    )


def cue_choice(lab: Lab) -> Iterator[Claim]:
    single = {"models": "single"}
    runs = lab.runs("cue-choice", single)
    lab.picture(
        runs[0], "choices", "shivkumar-cue-choice", "Learning and choice in the cue task (Fig 6B, D)."
    )
    lab.picture(runs[0], "maps", "shivkumar-maps", "The Matri-SOM of each pair of shapes (Fig 6C).")
    for claim, each, note in (
        (
            "The striatum learns the cue task (share correct in trials 151-200)",
            runs,
            "At ten times Table 2's action rate.",
        ),
        ("The same, at the spiking level", lab.runs("cue-choice", single, level="spiking"), "25 animals."),
        (
            "The same, with the text and Table 2 as printed",
            lab.runs("cue-choice", single | {"literal": True, "animals": 25}),
            "Table 2's action rate is too low for 200 trials.",
        ),
    ):
        late = _values(each, "late_correct", "single")
        yield Claim("6B", claim, "Learned; our target is 0.83", spread(late, 3), verdict(late >= 0.83), note)
    centre, surround = _values(runs, "centre_activity"), _values(runs, "surround_activity")
    yield Claim(
        "6C",
        "The actions' combined activity has a centre and a surround",
        "Yes",
        f"Centre unit {spread(centre)}; rim units {spread(surround)}",
        verdict(centre < 0.1 * surround),
        "With a shrinking neighbourhood. The four actions take the corners, so the surround is no closed ring.",
    )
    ratios, chosen = _values(runs, "ratios")[0], _values(runs, "choice_by_ratio", "single")
    upper = ratios > 0.5
    steep = chosen[:, upper][:, 0] > ratios[upper][0]
    yield Claim(
        "6D",
        "Choice rises as a sigmoid of P1 / (P1 + P2)",
        "Yes",
        _listed([f"{each:.2f}" for each in ratios[upper]], chosen[:, upper]),
        verdict(np.append(steep, (np.diff(chosen) > 0).all(axis=1))),
        "Tested as steeper than matching at the centre, and rising throughout. The model follows the difference "
        "of the probabilities, which does not always rise with their ratio.",
    )


def context_reversal(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("context-reversal", {"sweep_animals": 200})
    lab.picture(
        runs[0], "share_correct", "shivkumar-share-correct", "Five models on the hidden-context task (Fig 9)."
    )
    lab.picture(runs[0], "context", "shivkumar-context", "The context as each model estimates it (Fig 7).")
    shares = {model: _values(runs, "share_correct_by_epsilon", model) for model in NAMES}
    theory, neural = (
        _values(runs, "context_accuracy_by_epsilon", each) for each in ("theoretical", "modular")
    )
    rule = f"Identified means that the truth gets a mean probability above {IDENTIFIED}."
    yield Claim(
        "7A",
        "The theoretical model identifies the context, even at large ε",
        "Yes",
        _by_epsilon(theory),
        verdict((theory > IDENTIFIED).ravel()),
        f"{rule} Where it is not, the model keeps up by relearning its estimates.",
    )
    yield Claim(
        "7B",
        "The modular striatum identifies it at small ε (0 and 0.1), and fails at large ε (0.3 and 0.4)",
        "Yes",
        _by_epsilon(neural),
        verdict((neural[:, :2] > IDENTIFIED).all(axis=1) & (neural[:, 3:] < IDENTIFIED).all(axis=1)),
        rule,
    )
    theory, neural = (
        np.array([_recovery(run, model) for run in runs]) for model in ("theoretical", "modular")
    )
    yield Claim(
        "8",
        "The theoretical model recovers faster at every ε (its lead in the 100 trials after each change)",
        "Yes",
        _by_epsilon(theory - neural),
        verdict((theory > neural).ravel()),
    )
    yield _order("9", "Theoretical > modular > single module, for ε up to 0.3 (200 animals)", shares)
    for model, reference in REFERENCE.items():
        yield Claim(
            "9",
            f"{NAMES[model]}: share correct within {TOLERANCE} of an independent implementation",
            "No values; that one gives " + ", ".join(f"{each:.3f}" for each in reference),
            _by_epsilon(shares[model]),
            verdict((abs(shares[model] - reference) <= TOLERANCE).all(axis=1)),
        )
    literal = lab.runs("context-reversal", {"literal": True, "models": "modular", "animals": 25})
    printed = _values(literal, "share_correct_by_epsilon", "modular")
    yield Claim(
        "9",
        "As printed, the modular striatum comes within 0.1 of the theoretical model at ε 0",
        "On a par at low ε",
        _by_epsilon(printed),
        verdict(printed[:, 0] > shares["theoretical"][:, 0] - 0.1),
        "The printed feature signal is blind to the action, and Eq. 28 has no memory at one step a trial.",
    )
    forgetful = {"models": "theoretical", "theory.contexts": 1, "theory.count_cap": 10, "sweep_animals": 200}
    simple = _values(lab.runs("context-reversal", forgetful), "share_correct_by_epsilon", "theoretical")
    yield Claim(
        "Discussion",
        "The theoretical model bounds what a learner with its exploration can reach",
        "Yes",
        f"One context, with counts capped at 10: {_by_epsilon(simple)}",
        verdict((shares["theoretical"] >= simple).ravel()),
        "A learner that simply forgets needs no contexts.",
    )
    yield Claim(
        "Beyond",
        "The belief circuit does better than the theoretical model at every ε",
        "Not tried",
        _by_epsilon(shares["belief"]),
        verdict((shares["belief"] > shares["theoretical"]).all(axis=1)),
        "It is told the payoffs and the rate of change, and learns only its policy.",
    )


def _recovery(run: Run, model: str) -> list[float]:
    settings = ReversalSettings()
    trial = np.arange(settings.train_trials)
    early = (trial >= settings.block_trials) & (trial % settings.block_trials < 100)
    return [
        share(stored_sessions(run.traces, f"epsilon={each}", settings)[model].correct[:, early])
        for each in EPSILONS
    ]


def _order(figure: str, claim: str, shares: Mapping[str, np.ndarray]) -> Claim:
    theory, modular, single = (shares[model][:, :4] for model in REFERENCE)
    gaps = np.minimum(theory - modular, modular - single)
    return Claim(
        figure, claim, "Yes", f"The smaller gap, {_by_epsilon(gaps)}", verdict((gaps > 0).all(axis=1))
    )


def spiking_reversal(lab: Lab) -> Iterator[Claim]:
    settings = {"models": list(REFERENCE), "epsilons": EPSILONS[:4], "animals": 20, "sweep_animals": 20}
    runs = lab.runs("context-reversal", settings, level="spiking")
    shares = {model: _values(runs, "share_correct_by_epsilon", model) for model in REFERENCE}
    yield _order("9", "That order holds at the spiking level (20 animals)", shares)


def monkeys(lab: Lab) -> Iterator[Claim]:
    seeds = SEEDS[:3]
    runs = lab.runs("context-reversal", {"animals": 1, "epsilons": 0.2}, seeds=seeds)
    results = [compare_with_monkeys(run) for run in runs]
    name, section = "shivkumar-monkeys", results[0].sections[1]
    assert section.figure
    lab.gallery.mkdir(parents=True, exist_ok=True)
    save_figure(section.figure, lab.gallery / f"{name}.png")
    lab.pictures.append(
        {
            "name": name,
            "caption": "The models beside monkeys on a reversal task, in held-out blocks.",
            "command": "beliefloop run context-reversal --seed 1 --out run && beliefloop compare run costa-reversal",
            "section": section.name,
        }
    )
    recorded = results[0].metrics
    stays, switches = recorded["win_stay"]["recorded"], recorded["lose_switch"]["recorded"]
    floor = recorded["reversal_rmse"]["recorded_fit_half"]
    for model, title in NAMES.items():
        stay, switch, error = (
            np.array([each.metrics[key][model] for each in results])
            for key in ("win_stay", "lose_switch", "reversal_rmse")
        )
        yield Claim(
            "Beyond",
            f"{title} against the held-out blocks of `costa-reversal` (seeds 1 to {seeds[-1]})",
            f"Monkeys: win-stay {stays:.3f}, lose-switch {switches:.3f}; their halves' curves differ by {floor:.3f}",
            f"Win-stay {spread(stay, 3)}; lose-switch {spread(switch, 3)}; reversal curve RMSE {spread(error, 3)}",
            verdict([*(abs(stay - stays) < 0.05), *(abs(switch - switches) < 0.05), *(error < 2 * floor)]),
            "Parameters chosen on the other blocks. Yes needs both rates within 0.05, and an RMSE under twice the "
            "monkeys' own.",
        )


def som_in_dots(lab: Lab) -> Iterator[Claim]:
    settings = {"striatum.kind": "som", "record.probe_trials": 0}
    for level, target, runs in (
        ("rate", 0.95, lab.runs("random-dots", settings)),
        ("spiking", 0.90, lab.runs("random-dots", settings, level="spiking")),
    ):
        optimality = _values(runs, "optimality")
        yield Claim(
            "Beyond",
            f"A Strio-SOM stands in for the radial basis in `random-dots`: optimality at the {level} level",
            f"The basis's target is {target:.2f}",
            spread(optimality, 3),
            verdict(optimality >= target),
            "The map forms from the beliefs and times of the first trials. Learning rates are the basis's.",
        )


STUDIES = (
    Study("shivkumar-t-maze", PAPER, t_maze),
    Study("shivkumar-cue-choice", PAPER, cue_choice),
    Study("shivkumar-contexts", PAPER, context_reversal),
    Study("shivkumar-spiking", PAPER, spiking_reversal),
    Study("shivkumar-monkeys", PAPER, monkeys),
    Study("shivkumar-dots", PAPER, som_in_dots),
)
