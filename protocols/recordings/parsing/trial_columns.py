"""The columns that a sequence has beyond its choices. Each `add_` step extends ``trials`` and ``columns``."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import is_number, shown, shown_list
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.columns import is_bandit
from protocols.recordings.parsing.decisions import (
    note_poor_accuracy,
)
from protocols.recordings.parsing.episodes import (
    NESTING,
    check_order,
    numbered,
    read_labels,
)
from protocols.recordings.parsing.evidence import MOST_CONDITIONS, Evidence, has_amount
from protocols.recordings.parsing.quantities import refuse_codes
from protocols.recordings.parsing.responses import CONVINCING, NO_TIME, decoded
from protocols.recordings.parsing.rewards import LOSSES, NAME_THE_WINS, read_better, read_rewards
from protocols.recordings.parsing.sides import (
    all_directions,
)
from protocols.recordings.parsing.table import Table

SHORTEST_RUN = 5  # trials, on average, for which an option must stay right to count as the better one
CONFIDENCE_WORDS = {"low": 1.0, "medium": 2.0, "high": 3.0}


def is_blank(table: Table, column: str) -> bool:
    if blank := len(table) > 0 and not table.distinct(column, 1):
        table.assume(f"{shown(column)} is empty throughout, and is not used.")
    return blank


def _spare(table: Table, columns: dict[str, str], role: str) -> str | None:
    """A column for this role that has no other yet."""
    column = table.find_spare(role)
    return None if column is None or column in columns.values() or table.holds_arrays(column) else column


def add_rewards(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    column = columns.get("reward") or _spare(table, columns, "reward")
    if column is None:
        return
    if "reward" not in (*columns, *table.options.columns) and _is_on_offer(table, column, trials):
        table.assume(
            f"{shown(column)} is no less after errors, so it is not read as the reward (--column reward=NAME)."
        )
        return
    coded = is_bandit(columns) or "correct" not in columns
    columns["reward"], responded = column, trials["responded"]
    reward = read_rewards(table, columns, responded, coded)
    paid = reward[responded]
    if "reward" not in table.options.columns and paid.is_monotonic_increasing and paid.nunique() > 10:
        raise InputError(
            f"{table.source}: {shown(column)} never falls, so it looks like a running total. Name each trial's "
            "reward with --column reward=NAME, or do without with --column reward="
        )
    refuse_codes(table, column, "reward", reward.where(responded))
    if "reward" not in table.options.units and set(reward[responded].unique()) == {1, 2}:
        raise InputError(
            f"{table.source}: the 1 and 2 of {shown(column)} may be codes or amounts. {NAME_THE_WINS} If they "
            "are amounts, give --unit reward=points."
        )
    trials["reward"] = reward
    if "correct" in trials and has_amount(columns):
        scored = trials["correct"].notna()
        if (
            scored.any()
            and ((reward > 0) == (trials["correct"] == 1))[scored].all()
            and (responded & ~scored).any()
        ):
            trials["correct"] = trials["correct"].fillna((reward > 0).astype(float).where(responded))
            table.assume("With no evidence for either side, a trial counts as correct if it was rewarded.")


def _is_on_offer(table: Table, column: str, trials: pd.DataFrame) -> bool:
    """Beside a stimulus, a "reward" may be what a correct choice would have paid."""
    if "correct" not in trials or (errors := trials["correct"] == 0).sum() < 5:
        return False
    after_error, after_correct = (
        set(table.distinct(column, 50, rows)) for rows in (errors, trials["correct"] == 1)
    )
    nothing = after_error & set(LOSSES) or any(each.startswith("-") for each in after_error)
    return bool(after_error) and not nothing and after_error <= after_correct


def add_evidence(
    table: Table, columns: dict[str, str], trials: pd.DataFrame, evidence: Evidence | None, options: list[str]
) -> str | None:
    """Adds `strength` and `stimulus`, and returns their kind."""
    if (
        evidence is not None
        and "level" in columns
        and "correct" in trials
        and _falls(table, evidence, trials)
    ):
        table.assume(
            f"Accuracy falls as {shown(evidence.column)} rises, so it is no strength of evidence, and its values "
            "are taken as conditions (--column level=NAME)."
        )
        columns["condition"], evidence = columns.pop("level"), None
    side = None
    if "direction" in trials and len(options) == 2:
        side = 2 * all_directions(table, trials["direction"]) - 1
    if evidence is None:
        if side is None or not ("direction" in columns or "condition" in columns):
            return None
        trials["stimulus"] = side
        return "side"
    trials["strength"] = size = evidence.values.abs()
    if evidence.signed:
        trials["stimulus"] = evidence.values + 0.0
    elif side is not None:
        trials["stimulus"] = (size * side).mask(size == 0, 0.0)
    if "correct" in trials:
        note_poor_accuracy(table, size, trials["correct"], evidence.kind)
    return evidence.kind


def _falls(table: Table, evidence: Evidence, trials: pd.DataFrame) -> bool:
    """A "difficulty" may count either way."""
    pairs = pd.DataFrame({"level": evidence.values, "correct": trials["correct"]}).dropna()
    if evidence.signed or "level" in table.options.columns or (pairs.nunique() < 2).any():
        return False
    return bool(pairs["level"].corr(pairs["correct"]) * np.sqrt(len(pairs)) < -CONVINCING / 2)


def add_conditions(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    roles = ("condition",) if "strength" in trials else ("condition", "level", "contrast", "stimulus")
    named = columns.pop("condition", None)
    column = named or next(filter(None, (_spare(table, columns, role) for role in roles)), None)
    if column is None:
        return
    if (
        len(table.distinct(column, MOST_CONDITIONS + 1)) > MOST_CONDITIONS
        and "condition" not in table.options.columns
    ):
        table.assume(
            f"{shown(column)} has too many values to be read as conditions (--column condition=NAME)."
        )
        return
    names = table.spellings(column)
    if names.notna().any():
        columns["condition"], trials["condition"] = column, names
        table.assume(
            f"The conditions are {shown_list(names.cat.categories, 8)}, from {shown(column)} (--column condition=NAME)."
        )


def add_episodes(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    for role in NESTING:
        if (column := table.find(role)) and column not in columns.values() and not is_blank(table, column):
            columns[role] = column
    if (element := table.cells.element) and element not in columns.values():
        _add_elements(table, columns, element)
    labels = read_labels(table, columns)
    if (
        "block" in labels
        and "block" not in table.options.columns
        and numbered(labels).max() + 1 == len(labels) > 2
    ):
        table.assume(
            f"{shown(columns.pop('block'))} changes on every row, so it is no block (--column block=NAME)."
        )
        del labels["block"]
    trials[list(labels)] = labels
    outer = labels.drop(columns="block", errors="ignore") if "session" in labels else labels
    trials["episode"] = numbered(outer)
    named = ", ".join(f"{role} is {shown(columns[role])}" for role in labels)
    table.assume(
        f"Rows are in the order of the trials, and learning starts afresh with each {' and '.join(outer)} ({named})."
        if named
        else "Rows are in the order of the trials, and are one session of one subject."
    )


def is_in_order(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> bool:
    """Rows out of order are refused on a bandit, where nothing can be said without the order."""
    column = _spare(table, columns, "trial")
    if column and squeezed(column) != "id":
        try:
            check_order(table, column, trials)
        except InputError as error:
            if is_bandit(columns):
                raise
            table.assume(f"The order of the rows is in doubt. {error}")
            return False
    return True


def _add_elements(table: Table, columns: dict[str, str], element: str) -> None:
    """No learner carries on from one element of a struct array to the next."""
    known = numbered(read_labels(table, columns))
    order = ("subject", "session") if "block" in columns else ("session", "subject", "block")
    role = next((each for each in order if each not in (*columns, *table.options.columns)), None)
    if role and (table.numbers(element).groupby(known).nunique() > 1).any():
        columns[role] = element


def add_better(table: Table, columns: dict[str, str], trials: pd.DataFrame, options: list[str]) -> None:
    if column := _spare(table, columns, "better"):
        columns["better"] = column
        unchosen = [name for name in table.distinct(column, 3) if name not in options]
        if len(unchosen) == 1 and trials["choice"].nunique() == 1:
            options[1 - int(trials["choice"].max())] = unchosen[0]
        trials["better"] = read_better(table, column, trials["choice"], options)
        if "correct" not in trials:
            trials["correct"] = (
                (trials["choice"] == trials["better"]).astype(float).where(trials["responded"])
            )
            table.assume(f"A trial is correct if its choice is the better option, {shown(column)}.")
    elif "direction" in trials and _stays_right(trials):
        trials["better"] = trials["direction"]


def _stays_right(trials: pd.DataFrame) -> bool:
    changes = trials["direction"].dropna().groupby(trials["episode"]).diff().abs()
    return SHORTEST_RUN * changes.sum() <= changes.count()


def side_is_hidden(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> bool:
    """A bandit's table may name the correct response too. Shown as a stimulus, it would tell a model the answer."""
    told = {"direction", "stimulus"} & set(table.options.columns)
    if told or "reward" not in trials or "direction" not in columns or len(trials) < 4 * SHORTEST_RUN:
        return False
    if hidden := _stays_right(trials):
        table.assume(
            f"{shown(columns['direction'])} seldom changes, so it is taken as the better option, which the subject "
            "cannot see (--column direction=NAME)."
        )
    return hidden


def add_confidence(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    rivals = (
        [table.find("confidence")]
        if "confidence" in table.options.columns
        else table.candidates("confidence")
    )
    usable = [
        name for name in rivals if name and name not in columns.values() and not table.holds_arrays(name)
    ]
    if not usable:
        return
    # Of two, one is usually the other in a few steps.
    column = max(usable, key=lambda name: len(table.distinct(name, 100)))
    found = table.distinct(column, 100)
    if found and set(found) <= set(CONFIDENCE_WORDS):
        values = decoded(table.labels(column), CONFIDENCE_WORDS)
    elif any(map(is_number, found)):
        values = table.numbers(column, "confidence", NO_TIME).where(trials["responded"])
        refuse_codes(table, column, "confidence", values)
    else:
        table.assume(f"{shown(column)} holds no numbers, and is not read as confidence.")
        return
    columns["confidence"], trials["confidence"] = column, values.where(trials["responded"])
    table.assume(f"Confidence is {shown(column)} (--column confidence=NAME).")
