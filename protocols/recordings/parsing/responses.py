"""What was chosen, and whether it was correct. The two are kept apart: neither is ever read as the other."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, is_number, label_of, shown, shown_list
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import listed

CORRECT_WORDS = ("correct", "corr", "hit", "success")
ERROR_WORDS = ("error", "err", "incorrect", "wrong", "fail", "failure")
YES = ("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar", "ja", "oui")
NO = ("0", "false", "f", "no", "n", "falsch", "faux", "falso", "onwaar", "nein", "non")
NO_RESPONSE = (
    *("no response", "no_response", "noresponse", "no-response", "noresp", "nr", "no choice", "no_choice"),
    *("timeout", "time out", "time-out", "timed out", "too slow", "omission", "omitted", "abort", "aborted"),
)
NO_TIME = (*NO_RESPONSE, "miss", "missed")  # as an outcome, "miss" may also mean an error
NAMES_FOR_ERRORS = ("error", "err", "iserror", "incorrect", "wrong")
# The negative side, then the positive side.
USUAL_SIDES = (("0", "1"), ("-1", "1"), ("left", "right"), ("l", "r"), ("down", "up"), ("false", "true"))
CONVINCING = 4  # standard errors


def response_labels(table: Table, column: str, role: str) -> pd.Series:
    labels = table.labels(column, role)
    silent = labels.cat.categories.intersection(NO_TIME if role == "choice" else NO_RESPONSE)
    return labels.cat.remove_categories(silent) if len(silent) else labels


def holds_outcomes(table: Table, column: str) -> bool:
    return table.labels(column).cat.categories.isin(("correct", "incorrect", "error")).any()


def given_codes(table: Table, meaning: str) -> list[str | None]:
    return [label_of(value) for value in listed(table.options.codes.get(meaning))]


def read_outcomes(table: Table, column: str, labels: pd.Series, coded: bool = True) -> pd.Series:
    """1, 0 or NaN for each of ``labels``. ``coded`` says whether ``--code`` speaks of this column."""
    held = present(labels)
    yes, no = (NO, YES) if squeezed(column) in NAMES_FOR_ERRORS else (YES, NO)
    meanings = dict.fromkeys((*CORRECT_WORDS, *yes), 1.0) | dict.fromkeys((*ERROR_WORDS, *no), 0.0)
    if set(held) == {"-1", "1"} and (labels == "-1").mean() < 0.5:
        meanings["-1"] = 1 - meanings["1"]
    if set(held) == {"c", "e"}:
        meanings |= {"c": 1.0, "e": 0.0}
    correct, error = (given_codes(table, each) if coded else [] for each in ("correct", "error"))
    if set(correct) & set(error):
        raise InputError("--code gives the same value for correct and for error.")
    if correct or error:
        # Whoever gives a number of their own may not mean the usual by 0 and 1.
        usual = {label: meanings.pop(label) for label in ("0", "1", "-1") if label in meanings}
        meanings |= {} if any(is_number(str(code)) for code in correct + error) else usual
    for codes, meaning, others in ((correct, 1.0, error), (error, 0.0, correct)):
        rest = [label for label in held if label not in codes]
        if codes and not others and len(rest) == 1 < len(held):
            meanings[rest[0]] = 1 - meaning
        meanings |= dict.fromkeys(filter(None, codes), meaning)
    table.refuse(
        column,
        labels.notna() & ~labels.isin(list(meanings)),
        "is not known to mean correct or error",
        f"The column holds {shown_list(sorted(held), 8)}. Say what each means with --code correct=VALUE, "
        "--code error=VALUE or, for no response, --missing correct=VALUE.",
    )
    said = [
        f"{' or '.join(map(shown, found))} is {word}"
        for meaning, word in ((1, "correct"), (0, "an error"))
        if (found := sorted(label for label in held if meanings[label] == meaning))
    ]
    table.assume(f"The outcome is {shown(column)}{', where ' if said else ''}{' and '.join(said)} (--code).")
    return decoded(labels, meanings)


def read_flags(table: Table, column: str, needed: np.ndarray) -> np.ndarray:
    labels = table.labels(column)
    table.refuse(column, needed & ~labels.isin((*YES, *NO)), "is not 0, 1, true or false")
    return labels.isin(YES).to_numpy()


def read_sides(
    table: Table,
    column: str,
    choice: pd.Series,
    direction: pd.Series | None,
    signed: pd.Series | None,
    correct: pd.Series | None,
) -> tuple[pd.Series, pd.Series | None, list[str]]:
    """Choice and direction as numbers from 0 on one scale, and the file's label for each number.

    ``choice`` and ``direction`` are labels, and ``signed`` is the coherence if it has signs. The direction
    is None where it cannot be put on the scale of the choices.
    """
    chosen = in_order(choice)
    if direction is not None:
        if not set(chosen) & set(in_order(direction)):
            choice, direction = spelled_out(choice), spelled_out(direction)
            chosen = in_order(choice)
        both = in_order(choice, direction)
        # Choices of 1 and 2 beside directions of 0 and 1 share a label, but not a scale.
        if len(both) == max(len(chosen), len(in_order(direction))):
            if correct is None and len(in_order(direction)) > 1:
                table.refuse(
                    column,
                    choice.notna() & ~choice.isin(in_order(direction)),
                    f"is not one of the directions ({shown_list(in_order(direction), 8)})",
                    "If it means no response, give --missing choice=VALUE.",
                )
            places = {label: float(place) for place, label in enumerate(both)}
            return decoded(choice, places), decoded(direction, places), both
    if signed is not None and (correct is None or len(chosen) <= 2):
        sides = _sides(table, column, choice, signed, correct)
        if sides:
            table.assume(
                f"The choice {shown(sides[1])} is correct at positive evidence (--code positive=VALUE)."
            )
            return (
                decoded(choice, {sides[0]: 0.0, sides[1]: 1.0}),
                (signed > 0).astype(float).where(signed.abs() > 0),
                sides,
            )
    return decoded(choice, {label: float(place) for place, label in enumerate(chosen)}), None, chosen


def _sides(
    table: Table, column: str, choice: pd.Series, signed: pd.Series, correct: pd.Series | None
) -> list[str] | None:
    """The choices that are right at negative and at positive coherence."""
    chosen = in_order(choice)
    if len(chosen) > 2:
        rarest = choice.value_counts()[chosen].idxmin()
        table.refuse(
            column,
            choice == rarest,
            f"is one of {len(chosen)} choices ({shown_list(chosen, 8)}), but signed evidence has two sides",
            "If it means no response, give --missing choice=VALUE.",
        )
    if given := given_codes(table, "positive"):
        rest = [label for label in chosen if label != given[0]]
        if len(rest) > 1 or len(given) > 1:
            raise InputError(
                f"--code positive takes one of the choices in {shown(column)}: {shown_list(chosen)}."
            )
        return [*(rest or [""]), str(given[0])]
    usual = [list(pair) for pair in USUAL_SIDES if set(chosen) <= set(pair)]
    sides = usual[0] if usual else ["", "", *chosen][-2:]
    known = choice.notna() & (signed != 0)
    agrees = ((choice == sides[1]) == (signed > 0))[known]
    if correct is not None:
        agrees = (agrees == (correct[known] == 1))[correct[known].notna()]
        return sides if agrees.mean() > 0.9 else sides[::-1] if agrees.mean() < 0.1 else None
    evidence = (2 * agrees.sum() - len(agrees)) / np.sqrt(max(len(agrees), 1))
    # Many choices that are no better than chance are probably not sides at all.
    if (usual and evidence >= (0 if len(agrees) < 100 else 2)) or evidence > CONVINCING:
        return sides
    if not usual and evidence < -CONVINCING:
        return sides[::-1]
    raise InputError(
        f"{table.source}: it is unclear which choice in {shown(column)} is correct at positive evidence. If "
        f"it is {shown(sides[1])}, {agrees.mean():.0%} of the choices are correct. Give --code "
        "positive=VALUE."
    )


def reconcile(table: Table, correct: pd.Series | None, implied: pd.Series) -> pd.Series:
    """The outcomes that the file states, and elsewhere those that choice and direction imply."""
    if correct is None:
        return implied
    differ = correct.notna() & implied.notna() & (correct != implied)
    if differ.any():
        table.assume(
            f"On {counted(differ.sum(), 'trial')} (first: row {differ.idxmax()}) the outcome disagrees with "
            "the choice and the direction. The outcome was used."
        )
    return correct.fillna(implied)


def spelled_out(labels: pd.Series) -> pd.Series:
    """So that a direction of "L" and a choice of "left" agree."""
    words = {short: word for word in ("left", "right", "up", "down") for short in (word[0], f"{word}ward")}
    places, spelled = pd.factorize(
        pd.Index([words.get(each, each) for each in labels.cat.categories], dtype=object)
    )
    return pd.Series(
        pd.Categorical.from_codes(np.append(places, -1)[labels.cat.codes], spelled), labels.index
    )


def present(labels: pd.Series) -> list[str]:
    return list(labels.cat.categories[[each for each in pd.unique(labels.array.codes) if each >= 0]])


def in_order(*columns: pd.Series) -> list[str]:
    labels = {label for column in columns for label in present(column)}
    return sorted(
        labels,
        key=lambda label: (float(label) if is_number(label) and label[-1].isdigit() else np.inf, label),
    )


def decoded(labels: pd.Series, meanings: dict[str, float]) -> pd.Series:
    values = [meanings.get(label, np.nan) for label in labels.cat.categories]
    return pd.Series(np.array([*values, np.nan]).take(labels.array.codes), labels.index, copy=False)
