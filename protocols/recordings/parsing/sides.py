"""Putting choices and evidence on one axis, on which positive evidence favours the second option."""

import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.parsing.decisions import Decisions
from protocols.recordings.parsing.responses import (
    USUAL_SIDES,
    decoded,
    given_codes,
    in_order,
    read_sides,
    reconcile,
)
from protocols.recordings.parsing.table import Table

MOST_OPTIONS = 10
CODES_FOR_NONE = ("0", "-1", "9", "-9", "99", "-99", "999", "-999")
UNCHOSEN = "other"  # the name of an option that the table never mentions


def check_options(table: Table, column: str, choice: pd.Series, fewest: int) -> None:
    """``choice`` holds labels."""
    names = sorted(in_order(choice))
    if not fewest <= len(names) <= MOST_OPTIONS:
        raise InputError(
            f"{table.source}: the column {shown(column)} must hold from 2 to {MOST_OPTIONS} options, and "
            f"it holds {shown_list(names, 12) or 'none'}. If a value means no choice, give --missing choice=VALUE."
        )
    for name, count in choice.value_counts().items():
        meant = [each for each in names if each != name and each in name and each.isalpha() and len(each) > 2]
        if meant and count == 1:
            table.refuse(column, choice == name, f"occurs once, and looks like a slip for {shown(meant[0])}")
    if len(names) > 2:
        table.assume(f"There are {len(names)} options. If one means no choice, give --missing choice=VALUE.")


def refuse_silent_option(table: Table, column: str, choice: pd.Series, won: pd.Series) -> None:
    """A rare 0 or 99 among the choices that never wins is most likely a trial with no response."""
    names = in_order(choice)
    if len(names) < 3 or "choice" in table.options.columns or not won.any():
        return
    for code in sorted(set(names) & set(CODES_FOR_NONE)):
        rows = choice == code
        if rows.mean() < 0.2 and not won[rows].any():
            table.refuse(
                column,
                rows,
                "is rare and never wins, so it may mean no response",
                f"If it does, give --missing choice={code}. If it is an option, give --column choice=NAME.",
            )


def on_one_axis(
    table: Table, columns: dict[str, str], decisions: Decisions
) -> tuple[pd.DataFrame, list[str]]:
    """The decisions' scores and the options' names, with all that the one implies of the other."""
    scores, evidence = decisions.scores.copy(), decisions.evidence
    signed = evidence.values if evidence is not None and evidence.signed else None
    if "choice" not in scores:
        return _implied_choices(table, columns, scores, signed is not None)
    options = _two_or_more(decisions.choices)
    if len(decisions.choices) == 1:
        for name in {"choice", "direction"} & set(scores):
            scores[name] += options.index(decisions.choices[0])
        if "correct" in scores:
            scores["direction"] = (
                scores["choice"]
                .where(scores["correct"] == 1, 1 - scores["choice"])
                .where(scores["correct"].notna())
            )
    if signed is not None:
        known = scores.get("direction", signed * float("nan")).where(signed.abs() > 0).dropna()
        agreement = ((known == 1) == (signed[known.index] > 0)).mean()
        if len(options) > 2 or not (agreement > 0.9 or agreement < 0.1):
            # The outcomes say little of the sides, as where a right answer is not always rewarded.
            choice, direction, options = read_sides(
                table, columns["choice"], decisions.labels["choice"], None, signed, None
            )
            assert direction is not None
            if "correct" in scores:
                implied = (choice == direction).astype(float).where((choice + direction).notna())
                scores["correct"] = reconcile(table, scores["correct"], implied)
                table.assume(f"If {shown(columns.get('correct'))} is a reward, give --column reward=NAME.")
            return scores.assign(choice=choice, direction=direction), _two_or_more(options)
        backward = agreement < 0.1
    else:
        backward = len(options) == 2 and _is_positive(table, options[0], options)
    if backward:
        for name in {"choice", "direction"} & set(scores):
            scores[name] = 1 - scores[name]
    return scores, options[::-1] if backward else options


def all_directions(table: Table, direction: pd.Series) -> pd.Series:
    """Where outcomes gave the direction, a column of stimuli that matches them fills in the missed trials."""
    for role in ("direction", "stimulus"):
        column = table.find_spare(role) if direction.isna().any() else None
        if column and len(table.distinct(column, 3)) == 2:
            labels = table.labels(column)
            means = direction.groupby(labels, observed=True).mean()
            if sorted(means) == [0, 1]:
                return direction.fillna(decoded(labels, means.to_dict()))
    return direction


def _is_positive(table: Table, option: str, options: list[str]) -> bool:
    given = given_codes(table, "positive")
    if not set(given) <= set(options) or len(given) > 1:
        raise InputError(f"--code positive takes one of the choices: {shown_list(options)}.")
    return option in given


def _two_or_more(options: list[str]) -> list[str]:
    if len(options) > 1:
        return [option or UNCHOSEN for option in options]
    usual = [list(pair) for pair in USUAL_SIDES if options[0] in pair]
    return usual[0] if len(usual) == 1 else [options[0], UNCHOSEN]


def _implied_choices(
    table: Table, columns: dict[str, str], scores: pd.DataFrame, signed: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Of two options, a correct trial chose the right one and an error the other."""
    options = ["negative", "positive"]
    if not signed:
        if "direction" not in columns or len(table.distinct(columns["direction"], 3)) != 2:
            return scores, []
        labels = table.labels(columns["direction"], "direction")
        options = in_order(labels)
        options = options[::-1] if _is_positive(table, options[0], options) else options
        scores["direction"] = decoded(labels, {name: float(place) for place, name in enumerate(options)})
    answered = scores["correct"].notna()
    if scores["direction"][answered].isna().any():
        return scores, []
    table.assume(
        "There is no column for the choice, which follows from the outcome and the side of the evidence."
    )
    scores["choice"] = (
        scores["direction"].where(scores["correct"] == 1, 1 - scores["direction"]).where(answered)
    )
    return scores, options
