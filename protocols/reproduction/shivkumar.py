"""Shivkumar et al. 2017: the T-maze, the cue task, hidden contexts, and what goes beyond the paper."""

from collections.abc import Iterator

import numpy as np

from protocols.papers.shivkumar2017.drawing import NAMES
from protocols.papers.shivkumar2017.recorded import compare_with_monkeys
from protocols.reproduction.claims import (
    Claim,
    above,
    at_least,
    below,
    within,
)
from protocols.reproduction.shivkumar_measures import (
    EPSILON,
    IDENTIFIED,
    ORDER,
    SPREAD,
    draw_identification,
    identification,
    least_gap,
    recovery,
)
from protocols.reproduction.shivkumar_readings import cue_payoffs, sure_best_arm
from protocols.reproduction.study import SEEDS, Curves, Lab, Study, measure
from protocols.reproduction.whole_loop import LIMITS

EPSILONS = (0.0, 0.1, 0.2, 0.3, 0.4)


def _lead(values: np.ndarray) -> np.ndarray:
    """Of the first condition, over the best of the others."""
    return values[:, 0] - values[:, 1:].max(axis=1)


def t_maze(lab: Lab) -> Iterator[Claim]:
    ideal = {"models": "theoretical", "animals": 1000}
    runs, literal = lab.runs("t-maze", ideal), lab.runs("t-maze", ideal | {"literal": True, "animals": 200})
    circuits = lab.runs("t-maze", {"animals": 50})
    size, chance, reversal, extinction = (
        measure(runs, f"{each}.theoretical")
        for each in ("magnitude", "probability", "reversal", "extinction")
    )
    blind = measure(literal, "magnitude.theoretical")
    new, old = (measure(circuits, f"{each}.modular") for each in ("reversal", "extinction"))
    learning, change = "shivkumar-acquisition", "shivkumar-change"

    yield Claim(
        "paper",
        "4B",
        "A larger difference in reward is learned faster: the least step in share correct from 4:1 to 4:2 to 4:3",
        "Faster",
        above(0),
        -np.diff(size).max(axis=1),
        "1,000 animals. With a repair: a reward counts as a success in proportion to its size.",
        digits=3,
        see=learning,
    )
    yield Claim(
        "paper",
        "4B",
        "The larger reward is learned, from the equations as printed: the least share correct",
        "Learned",
        above(0.6),
        blind.min(axis=1),
        "The printed model knows only success and failure, and both arms always pay.",
        see=learning,
    )
    yield Claim(
        "paper",
        "4D",
        "Sure rewards are learned faster than partial ones: their lead in share correct",
        "Faster",
        above(0),
        _lead(chance),
        digits=3,
        see=learning,
    )
    faster = {"Reversal": "more choices of the new arm", "Extinction": "fewer choices of the old arm"}
    for figure, (name, effect), theory, circuit in zip(
        ("5B", "5D"), faster.items(), (reversal, -extinction), (new, -old), strict=True
    ):
        claim = f"{name} is faster after sure rewards: {effect} in trials 31-36, by"
        yield Claim("paper", figure, claim, "Faster", above(0), _lead(theory), see=change)
        yield Claim(
            "check",
            "",
            f"In the modular striatum too. {claim}",
            "The paper tries only the theoretical model",
            above(0),
            _lead(circuit),
            "50 animals.",
            digits=3,
            see=change,
        )

    sizes, schedules = (list(runs[0].metrics[each]["theoretical"]) for each in ("magnitude", "probability"))
    odds = "Chances of reward (%)"
    lab.curves(
        learning,
        f"The theoretical model's 50 trials in the T-maze (Fig 4): {SPREAD}.",
        Curves(sizes, {"Repaired": size, "As printed": blind}, "Sizes of reward", "Share correct"),
        Curves(schedules, {"Repaired": chance}, odds, "Share correct"),
    )
    lab.curves(
        change,
        f"Trials 31-36, after the change at trial 24 (Fig 5): {SPREAD}.",
        Curves(
            schedules,
            {"Theoretical": reversal, "Modular striatum": new},
            odds,
            "Share of the new arm",
            "Reversal",
        ),
        Curves(
            schedules,
            {"Theoretical": extinction, "Modular striatum": old},
            odds,
            "Share of the old arm",
            "Extinction",
        ),
    )
    lab.picture(circuits[0], "change", "shivkumar-t-maze", "Reversal and extinction in the T-maze (Fig 5).")


def cue_choice(lab: Lab) -> Iterator[Claim]:
    single = {"models": "single"}
    runs, see = lab.levels("cue-choice", single), "shivkumar-cue-choice"
    lab.picture(runs.rate[0], "choices", see, "Learning and choice in the cue task (Fig 6B, D).")
    lab.picture(runs.rate[0], "maps", "shivkumar-maps", "The Matri-SOM of each pair of shapes (Fig 6C).")
    literal = lab.runs("cue-choice", single | {"literal": True, "animals": 25})
    yield Claim(
        "paper",
        "6B",
        "The striatum learns the cue task: share correct in trials 151-200",
        "Learned",
        at_least(0.83),
        runs("late_correct.single"),
        "At ten times Table 2's action rate. The spiking level has 25 animals.",
        digits=3,
    )
    yield Claim(
        "paper",
        "6B",
        "The same, with the text and Table 2 as printed, rate level",
        "Learned",
        at_least(0.83),
        measure(literal, "late_correct.single"),
        "Table 2's action rate is too low for 200 trials.",
        digits=3,
    )
    yield Claim(
        "paper",
        "6C",
        "The actions' combined activity has a centre and a surround: the centre unit's over the rim's",
        "A silent centre",
        below(0.1),
        measure(runs.rate, "centre_activity") / measure(runs.rate, "surround_activity"),
        "Rate level, with a shrinking neighbourhood. The four actions take the corners, so the "
        "surround is no closed ring.",
    )
    ratios, chosen = measure(runs.rate, "ratios")[0], measure(runs.rate, "choice_by_ratio.single")
    place = np.argmax(ratios > 0.5)
    yield Claim(
        "paper",
        "6D",
        f"Choice is steeper than matching: its share where P1 / (P1 + P2) is {ratios[place]:.1f}",
        "A sigmoid",
        above(ratios[place]),
        chosen[:, place],
        "Rate level.",
        see=see,
    )
    yield Claim(
        "paper",
        "6D",
        "Choice rises with that ratio throughout: its least rise between neighbours",
        "A sigmoid",
        above(0),
        np.diff(chosen).min(axis=1),
        "The model follows the difference of the payoffs, and with ours that does not rise with the ratio: see below.",
        see=see,
    )


def context_reversal(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("context-reversal", {"sweep_animals": 200})
    literal = lab.runs("context-reversal", {"literal": True, "models": "modular", "animals": 25})
    forgetful = {"models": "theoretical", "theory.contexts": 1, "theory.count_cap": 10, "sweep_animals": 200}
    simple = measure(lab.runs("context-reversal", forgetful), "share_correct_by_epsilon.theoretical")
    printed = measure(literal, "share_correct_by_epsilon.modular")
    shares = {model: measure(runs, f"share_correct_by_epsilon.{model}") for model in NAMES}
    theory, neural = (identification(runs, each) for each in ORDER[:2])
    faster, slower = (recovery(runs, model) for model in ORDER[:2])
    context, correct = "shivkumar-identification", "shivkumar-shares"

    for figure, claim, paper, criterion, values, note in (
        (
            "7A",
            "The theoretical model identifies the context at ε 0 to 0.2",
            "Identified",
            above(IDENTIFIED),
            theory[:, :3].min(axis=1),
            "",
        ),
        (
            "7A",
            "It does so even at ε 0.3 and 0.4",
            "Identified",
            above(IDENTIFIED),
            theory[:, 3:].min(axis=1),
            "At these payoffs five outcomes tell too little: see the exact row and `variant=paper` below.",
        ),
        (
            "7B",
            "The modular striatum identifies it at ε 0 and 0.1",
            "Identified",
            above(IDENTIFIED),
            neural[:, :2].min(axis=1),
            "",
        ),
        (
            "7B",
            "It fails to at ε 0.3 and 0.4",
            "Not identified",
            below(IDENTIFIED),
            neural[:, 3:].max(axis=1),
            "",
        ),
    ):
        which = "least" if criterion.low else "greatest"
        yield Claim(
            "paper",
            figure,
            f"{claim}: the {which} mean probability of the truth",
            paper,
            criterion,
            values,
            note,
            digits=3,
            see=context,
        )
    yield Claim(
        "paper",
        "8",
        "The theoretical model recovers faster at every ε: its least lead in the 100 trials after a change",
        "Faster",
        above(0),
        (faster - slower).min(axis=1),
        "It does when told the payoffs, or when the better arm always pays: see `variant=paper` below.",
        digits=3,
        see=context,
    )
    yield Claim(
        "paper",
        "9",
        "Theoretical > modular > single module, for ε up to 0.3: the least gap in share correct",
        "That order",
        above(0),
        least_gap(runs),
        "200 animals, rate level.",
        digits=3,
        see=correct,
    )
    yield Claim(
        "paper",
        "9",
        "As printed, the modular striatum keeps up at ε 0: the theoretical model's lead",
        "On a par at low ε",
        below(0.1),
        shares["theoretical"][:, 0] - printed[:, 0],
        "The printed feature signal is blind to the action, and Eq. 28 has no memory at one step a trial.",
        digits=3,
        see=correct,
    )
    yield Claim(
        "paper",
        "Discussion",
        "The theoretical model bounds what a learner with its exploration can reach: its least lead "
        "over one that forgets",
        "A bound",
        at_least(0),
        (shares["theoretical"] - simple).min(axis=1),
        "That learner has one context, and counts capped at 10.",
        digits=3,
        see=correct,
    )
    yield Claim(
        "check",
        "",
        "The belief circuit beats the theoretical model at every ε: its least lead in share correct",
        "The paper has no such circuit",
        above(0),
        (shares["belief"] - shares["theoretical"]).min(axis=1),
        "It is told the payoffs and the rate of change, and learns only its policy.",
        digits=3,
        see=correct,
    )

    draw_identification(
        lab, runs, context, "Finding the context (Fig 7), and recovering from its change (Fig 8)"
    )
    series = {NAMES[model]: values for model, values in shares.items()}
    others = {"Modular, as printed": printed, "One context that forgets": simple}
    lab.curves(
        correct,
        f"Share correct on the hidden-context task (Fig 9): {SPREAD}.",
        Curves(EPSILONS, series, EPSILON, "Share correct"),
        Curves(EPSILONS, others | {"Theoretical": shares["theoretical"]}, EPSILON, "Share correct"),
    )
    lab.picture(
        runs[0], "share_correct", "shivkumar-share-correct", "Five models on the hidden-context task (Fig 9)."
    )
    lab.picture(runs[0], "context", "shivkumar-context", "The context as each model estimates it (Fig 7).")


def spiking_reversal(lab: Lab) -> Iterator[Claim]:
    settings = {"models": list(ORDER), "epsilons": EPSILONS[:4], "animals": 20, "sweep_animals": 20}
    runs = lab.runs("context-reversal", settings, level="spiking")
    yield Claim(
        "check",
        "",
        "Fig 9's order holds at the spiking level: the least gap in share correct",
        "Theoretical > modular > single module",
        above(0),
        least_gap(runs),
        "20 animals.",
        digits=3,
    )


def monkeys(lab: Lab) -> Iterator[Claim]:
    seeds = SEEDS[:3]
    runs = lab.runs("context-reversal", {"animals": 1, "epsilons": 0.2}, seeds=seeds)
    results = [compare_with_monkeys(run) for run in runs]
    section = results[0].sections[1]
    assert section.figure
    lab.keep(
        section.figure,
        "shivkumar-monkeys",
        "The models beside monkeys on a reversal task, in held-out blocks.",
        "beliefloop run context-reversal --seed 1 --out run && beliefloop compare run costa-reversal",
        section.name,
    )
    recorded = results[0].metrics
    stays, switches, floor = (
        round(recorded[key][half], 3)
        for key, half in (
            ("win_stay", "recorded"),
            ("lose_switch", "recorded"),
            ("reversal_rmse", "recorded_fit_half"),
        )
    )
    for model, title in NAMES.items():
        for key, name, reference, criterion in (
            ("win_stay", "win-stay", f"Costa's monkeys: {stays}", within(stays, 0.05)),
            ("lose_switch", "lose-switch", f"Costa's monkeys: {switches}", within(switches, 0.05)),
            (
                "reversal_rmse",
                "RMSE of the reversal curve",
                f"Their two halves differ by {floor}",
                below(2 * floor),
            ),
        ):
            yield Claim(
                "recording",
                "",
                f"{title}: {name}",
                reference,
                criterion,
                [each.metrics[key][model] for each in results],
                f"Seeds 1 to {seeds[-1]}, on held-out blocks.",
                digits=3,
            )


def som_in_dots(lab: Lab) -> Iterator[Claim]:
    for level, (least, *_) in LIMITS.items():
        runs = lab.runs("random-dots", {"striatum.kind": "som", "record.probe_trials": 0}, level=level)
        yield Claim(
            "check",
            "",
            f"A Strio-SOM in place of the radial basis of `random-dots`: optimality, {level} level",
            "The exact optimum is 1",
            at_least(least),
            measure(runs, "optimality"),
            "The map forms from the beliefs and times of the first trials. Learning rates are the basis's.",
            digits=3,
        )


STUDIES = (
    Study("shivkumar-t-maze", "shivkumar2017", t_maze),
    Study("shivkumar-cue-choice", "shivkumar2017", cue_choice),
    Study("shivkumar-cue-payoffs", "shivkumar2017", cue_payoffs),
    Study("shivkumar-contexts", "shivkumar2017", context_reversal),
    Study("shivkumar-sure-arm", "shivkumar2017", sure_best_arm),
    Study("shivkumar-spiking", "shivkumar2017", spiking_reversal),
    Study("shivkumar-monkeys", "shivkumar2017", monkeys),
    Study("shivkumar-dots", "shivkumar2017", som_in_dots),
)
