"""Each trial's evidence, response and reaction time: the part of a table that every reader needs."""

from dataclasses import dataclass
from shlex import quote

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.column_names import named_columns, squeezed
from protocols.recordings.parsing.columns import is_bandit
from protocols.recordings.parsing.evidence import Evidence, read_evidence
from protocols.recordings.parsing.responses import (
    CONVINCING,
    NO_TIME,
    in_order,
    read_outcomes,
    read_sides,
    reconcile,
    response_labels,
)
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import is_run, raw_times

TOTALS = ("total", "totals", "sum", "mean", "average")


@dataclass(frozen=True, eq=False)
class Decisions:
    """``scores`` has those of `correct`, `choice` and `direction` that are known, the last two as places in
    ``choices``. ``labels`` has the cells behind the first two. ``times`` is still in the file's unit."""

    evidence: Evidence | None
    responded: pd.Series
    times: pd.Series | None
    labels: dict[str, pd.Series]
    scores: pd.DataFrame
    choices: list[str]


def read_decisions(table: Table, columns: dict[str, str]) -> Decisions:
    """Roles that turn out to be of no use are taken out of ``columns``."""
    if not len(table):
        raise InputError(f"{table.source} has column names, but no trials.")
    if is_run(table) and "coherence" in columns:
        table.cells.units[columns["coherence"]] = "fraction"
    times, timed = raw_times(table, columns) if {"rt", "movement"} & set(columns) else (None, None)
    labels: dict[str, pd.Series] = {
        role: response_labels(table, columns[role], role) for role in ("correct", "choice") if role in columns
    }
    if "choice" in labels and "correct" in labels and labels["choice"].isna().all() and not is_run(table):
        del labels["choice"], columns["choice"]
    if "choice" in labels and "coherence" not in columns:
        labels["choice"] = _without_zero(table, columns, labels["choice"])
    responded = _responded(table, columns, times, timed, labels)
    evidence = read_evidence(table, columns)
    if evidence is not None:
        table.refuse(
            evidence.column,
            evidence.values.isna() & responded,
            f"is no {evidence.kind}, on a trial with a response",
            f"{shown(columns['left'])} has none there either."
            if "left" in columns
            else f"To leave such trials out, give --without {quote(evidence.column + '=')}.",
        )
    labels = {role: each.where(responded) for role, each in labels.items()}
    return Decisions(evidence, responded, times, labels, *_score(table, columns, evidence, labels))


def leave_out_totals(table: Table, choice: str) -> None:
    first = table.names[0]
    if table.is_numeric(first) or table.holds_arrays(first):
        return
    totals = table.labels(first).isin(TOTALS)
    if totals.any() and first != choice:
        # A last row may sum the choices too.
        totals &= table.labels(choice).isna() | (totals.sum() == 1 and totals.iloc[-1])
    if totals.any():
        table.assume(f"Left out {counted(int(totals.sum()), 'row')} of totals, from row {totals.idxmax()}.")
        table.keep(~totals)


def leave_out_training(table: Table) -> None:
    training = _phases(table) == "train"
    if training.any() and not training.all():
        table.keep(~training)
        table.assume(
            f"Kept the {counted(len(table), 'test trial')}, and left out {training.sum():,} of training "
            "(--where phase=train)."
        )


def note_phases(table: Table) -> None:
    if len(pooled := _phases(table).dropna().unique()) > 1:
        table.assume(f"The phases {shown_list(pooled, 8)} are pooled (--where phase=VALUE).")


def _phases(table: Table) -> pd.Series:
    """Empty if the table has none, or if the options choose among them."""
    column = next(iter(named_columns(table.names, "phase", exact=True)), None)
    if column is None or "phase" in map(squeezed, (*table.options.where, *table.options.without)):
        return pd.Series(dtype=object)
    return table.labels(column)


def note_poor_accuracy(table: Table, strength: pd.Series, correct: pd.Series, kind: str) -> None:
    easiest = correct[strength == strength.max()].dropna()
    if len(easiest) - 2 * easiest.sum() > CONVINCING * np.sqrt(len(easiest)):
        table.assume(
            f"Only {easiest.mean():.0%} of the trials at the highest {kind} are correct. Check how the "
            "outcome is coded (--code correct=VALUE)."
        )


def _without_zero(table: Table, columns: dict[str, str], choice: pd.Series) -> pd.Series:
    """Between the sides -1 and 1, 0 is no response. It may be a third option only if it ever pays."""
    if in_order(choice) != ["-1", "0", "1"]:
        return choice
    zero = choice == "0"
    if "left" not in columns:
        outcome = columns.get("reward") or columns.get("correct")
        if (
            outcome is None
            or not table.labels(outcome)[zero].dropna().isin(("0", "-1", "false", *NO_TIME)).all()
        ):
            return choice
    table.assume(
        f"A choice of 0 between -1 and 1, on {counted(zero.sum(), 'trial')}, was taken to mean no response."
    )
    return choice.mask(zero)


def _responded(
    table: Table,
    columns: dict[str, str],
    times: pd.Series | None,
    timed: pd.Series | None,
    labels: dict[str, pd.Series],
) -> pd.Series:
    responded = pd.Series(True, table.rows)
    if "choice" in labels:
        responded &= labels["choice"].notna()
    if "correct" in labels:
        # An outcome that is only empty may still follow from the choice.
        responded &= labels["correct"].notna() | table.labels(columns["correct"]).isna()
    if times is None or timed is None:
        return responded
    column = columns.get("rt") or columns["movement"]
    if not timed.any() and any(each.notna().any() for each in labels.values()) and not is_run(table):
        raise InputError(
            f"{table.source}: column {shown(column)} is empty, so no trial has a reaction time. To do without, "
            "give --column rt="
        )
    if is_bandit(columns) and not timed.all():
        # The reward shows that the choice was made, unless its label is only ever written with no time.
        real = labels["choice"].isin(in_order(labels["choice"][timed]))
        untimed = table.with_roles(table.roles)
        untimed.keep(~timed)
        paid = untimed.labels(column).isna() & untimed.labels(columns["reward"]).notna()
        timed = timed.copy()
        timed.iloc[np.flatnonzero(~timed)] = paid.to_numpy() & real[~timed].to_numpy()
    responded &= timed
    # A model can decide at once, but no animal can.
    if not is_run(table) and (instant := responded & (times == 0)).any():
        table.assume(
            f"A reaction time of 0, on {counted(instant.sum(), 'trial')}, was taken to mean no response."
        )
        responded &= ~instant
    return responded


def _score(
    table: Table, columns: dict[str, str], evidence: Evidence | None, labels: dict[str, pd.Series]
) -> tuple[pd.DataFrame, list[str]]:
    signed = evidence.values if evidence is not None and evidence.signed else None
    correct = None
    if "correct" in labels:
        correct = read_outcomes(table, columns["correct"], labels["correct"], coded=not is_bandit(columns))
    sides: dict[str, pd.Series] = {}
    choices: list[str] = []
    if "choice" in labels:
        stated = table.labels(columns["direction"], "direction") if "direction" in columns else None
        choice, direction, choices = read_sides(
            table, columns["choice"], labels["choice"], stated, signed, correct
        )
        table.assume(
            f"The choice is {shown(columns['choice'])}, with the values "
            f"{shown_list(filter(None, choices), 8) or 'none'}."
        )
        sides["choice"] = choice
        if direction is not None:
            sides["direction"] = direction
            if correct is None:
                answer = shown(columns["direction"]) if stated is not None else "the side of the evidence"
                table.assume(f"A trial is correct if its choice is {answer}.")
            correct = reconcile(
                table, correct, (choice == direction).astype(float).where((choice + direction).notna())
            )
        elif correct is not None and len(choices) == 2:
            sides["direction"] = choice.where(correct == 1, 1 - choice).where(correct.notna())
    elif signed is not None:
        sides["direction"] = (signed > 0).astype(float).where(signed.abs() > 0)
    return pd.DataFrame(({} if correct is None else {"correct": correct}) | sides, table.rows), choices
