"""A user's table of dots trials, in the project's terms. docs/your-data.md gives the rules."""

from dataclasses import dataclass, field
from shlex import quote

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.behaviour import by_coherence
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.column_names import named_columns, squeezed
from protocols.recordings.parsing.quantities import (
    PER_SECOND,
    given_unit,
    note_extremes,
    reaction_times,
    read_coherence,
)
from protocols.recordings.parsing.responses import (
    CONVINCING,
    NO_TIME,
    holds_outcomes,
    read_outcomes,
    read_sides,
    reconcile,
    response_labels,
)
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells

__all__ = ["TrialTable", "read_trials"]

ROLES = {
    "coherence": (
        "signed coherence, signed coh, scoh, coherence signed, coh signed",
        "coherence, coh, cohs, coherences, coher, coherency, motion coherence, dot coherence, dots "
        "coherence, dot coh, stim coh, stimulus coherence, coherence level, coh level",
        "motion strength, stimulus strength, strength",
    ),
    "rt": (
        "rt, rts, rtms, rtmsec, rtsec, reaction time, reaction times",
        "response time, response times, resp time",
        "latency, response latency, saccade latency",
        "decision time",
    ),
    "correct": (
        "correct, is correct, was correct, corr, cor, correctness, accuracy, acc",
        "outcome, trial outcome, result, success, hit, feedback type",
        "error, is error, incorrect",
    ),
    "choice": (
        "choice, choices, trgchoice, target choice, chosen target",
        "response, resp",
        "decision, keys",
    ),
    "direction": (
        "direction, dir, motion direction, dot direction, dots direction, dot dir, stimulus direction, stim "
        "dir",
        "correct choice, correct response, correct side, correct answer, corr ans, cresp",
    ),
    "onset": (
        "dots on, dots onset, dots on time, dots onset time, motion on, motion onset, motion onset time, "
        "stim on, stim on time, stim on times, stim onset, stim onset time, stimulus on, stimulus onset, "
        "stimulus onset time",
        "onset, onset time",
    ),
    "movement": (
        "saccade, saccade time, saccade onset, saccade onset time, sacc time, movement time, movement onset, "
        "response onset, choice time",
    ),
    "feedback": ("feedback time, feedback times, feedback onset, outcome time", "reward time, reward onset"),
    "trial": ("trial, trial id, trial number, trial no, trial num, trial nr, trial index, trial idx", "id"),
    "spikes": ("spikes, spike times, spike time, spiketrain, spike trains, spk, spks",),
    "spike_trial": (),
    "unit": ("unit, unit id, units, neuron, neuron id, cell, cell id, cluster, cluster id",),
    "region": (),
    "toward": ("toward, towards, in rf, into rf, choice in rf, tin",),
}
RUN_COLUMNS = {"phase", "coherence", "decisiontime"}
OWN_COLUMNS = ("coherence", "correct", "rt", "choice", "direction")


@dataclass(frozen=True, eq=False)
class TrialTable:
    """A user's ``trials``, and the ``assumptions`` made in reading them, as sentences to show that user.

    ``trials`` has `coherence` (an unsigned fraction), `correct` (0 or 1) and `rt` (s), the last two NaN where
    there was no response; `choice` and `direction` where they are known, as indices into ``choices``; and
    the file's other columns. With signed coherence, 1 is the positive side.

    ``unscored`` marks the trials at 0% for which the file names no correct answer. In order of reaction
    time they count in turn as correct and as errors, so both kinds have the same distribution.
    """

    trials: pd.DataFrame
    assumptions: list[str]
    choices: list[str] = field(default_factory=list)
    unscored: np.ndarray | None = field(default=None, repr=False)

    def part(self, rows: pd.Index) -> "TrialTable":
        """Some of the trials, by their index."""
        unscored = None if self.unscored is None else self.unscored[self.trials.index.get_indexer(rows)]
        return TrialTable(self.trials.loc[rows], self.assumptions, self.choices, unscored)

    def by_coherence(self) -> pd.DataFrame:
        """Counts, accuracy and mean reaction times at each coherence, with standard errors."""
        summary = by_coherence(self.trials)
        at_zero = self.trials["rt"][self.trials["coherence"] == 0].dropna()
        if self.unscored is not None and 0 < self.unscored.sum() == len(at_zero):
            zero = summary["coherence"] == 0
            summary.loc[zero, ["accuracy", "accuracy_sem"]] = 0.5, np.nan
            summary.loc[zero, ["rt_correct", "rt_error"]] = at_zero.mean()
            summary.loc[zero, ["rt_correct_sem", "rt_error_sem"]] = at_zero.sem()
        return summary


def read_trials(source: Source, options: TableOptions | None = None) -> TrialTable:
    """Read dots trials from a CSV, TSV, xlsx, MAT or NWB file, or from a data frame.

    A bad cell or an ambiguous file raises `InputError`, which names the row, the column or the option.
    """
    return trials_of(read_cells(source, options, ROLES))


def trials_of(table: Table) -> TrialTable:
    """Afterwards ``table`` has just the rows of the result."""
    columns = _find_columns(table)
    if not len(table):
        raise InputError(f"{table.source} has column names, but no trials.")
    if is_run(table):
        table.cells.units[columns["coherence"]] = "fraction"
    _leave_out_training(table)
    times = _raw_times(table, columns)
    labels: dict[str, pd.Series] = {
        role: response_labels(table, columns[role], role) for role in ("correct", "choice") if role in columns
    }
    if "choice" in labels and "correct" in labels and labels["choice"].isna().all() and not is_run(table):
        del labels["choice"], columns["choice"]
    responded = _responded(table, columns, times, labels)

    signed = read_coherence(table, columns["coherence"])
    table.refuse(
        columns["coherence"],
        signed.isna() & responded,
        "is no coherence, on a trial with a response",
        f"To leave such trials out, give --without {quote(columns['coherence'] + '=')}.",
    )
    if (blank := signed.isna()).any():
        table.assume(
            f"Left out {counted(blank.sum(), 'row')} with no coherence and no response (first: row "
            f"{blank.idxmax()})."
        )
        table.keep(~blank)
        signed, times, responded = signed[~blank], times[~blank], responded[~blank]
        if not len(table):
            raise InputError(f"{table.source} has no trials: column {shown(columns['coherence'])} is empty.")

    labels = {role: each[table.rows].where(responded) for role, each in labels.items()}
    trials, choices = _score(table, columns, signed, labels)
    unscored = responded & trials["correct"].isna() & (signed == 0)
    if "choice" not in labels:
        # With no choice to show for it, a lone empty outcome is a missing response, as at other coherences.
        unscored &= trials["correct"][signed == 0].isna().all()
    responded &= trials["correct"].notna() | unscored
    trials.insert(2, "rt", _seconds(table, columns, times.where(responded)))
    if "choice" in trials:
        trials["choice"] = trials["choice"].where(responded)
    _share_out(table, trials, unscored)
    _note_responses(table, trials)

    for name in table.names:
        if name not in (columns.get(role) for role in OWN_COLUMNS):
            trials[f"{name} (file)" if name in OWN_COLUMNS else name] = table.as_found(name)
    return TrialTable(trials.reset_index(drop=True), table.assumptions, choices, unscored.to_numpy())


def is_run(table: Table) -> bool:
    """Whether these are a model's trials, from a run folder or exported from one."""
    names = set(map(squeezed, table.names))
    # A circuit that counts no steps has the times of its events.
    return names >= RUN_COLUMNS and ("steps" in names or names >= {"stimulustime", "feedbacktime"})


def _find_columns(table: Table) -> dict[str, str]:
    columns = {role: name for role in ("coherence", "rt", "correct") if (name := table.find(role))}
    find = table.find_spare if "correct" in columns else table.find
    columns |= {role: name for role in ("choice", "direction") if (name := find(role))}
    if (
        "choice" in columns
        and "choice" not in table.options.columns
        and holds_outcomes(table, columns["choice"])
    ):
        columns.setdefault("correct", columns.pop("choice"))
    if "rt" in columns and _is_clock_time(table, columns["rt"]):
        columns["movement"] = columns.pop("rt")
        columns["onset"] = table.find("onset") or _no_onset(table, columns["movement"])
    elif "rt" not in columns or ("movement" in table.options.columns and "rt" not in table.options.columns):
        events = {role: name for role in ("onset", "movement") if (name := table.find(role))}
        if len(events) == 2:
            columns = {role: name for role, name in columns.items() if role != "rt"} | events
        elif table.options.columns.get("movement"):
            raise table.lacks("onset", advice="The movement's time needs one, to give a reaction time. ")
    needs = {"coherence": "coherence", "rt": "movement", "correct": "choice"}
    if lacking := [role for role, other in needs.items() if role not in columns and other not in columns]:
        raise table.lacks(*lacking)
    roles: dict[str, str] = {}
    for role, name in columns.items():
        if roles.setdefault(name, role) != role:
            raise InputError(f"{table.source}: column {shown(name)} cannot be both {roles[name]} and {role}.")
    return columns


def _no_onset(table: Table, column: str) -> str:
    raise table.lacks(
        "onset",
        advice=f"It needs one, since {shown(column)} looks like times on the session's clock; if these are "
        "reaction times, give --unit rt=s or --unit rt=ms. ",
    )


def _is_clock_time(table: Table, column: str) -> bool:
    """A "response time" can be the moment of the response, not its delay."""
    if "resp" not in squeezed(column) or "time" not in squeezed(column) or "rt" in table.options.units:
        return False
    times = table.numbers(column, "rt", NO_TIME).dropna()
    for name in (*filter(None, [table.find_spare("onset")]), *({"start_time"} & set(table.names))):
        delays = (times - table.numbers(name)).dropna()
        if len(delays) > 1 and (delays >= 0).all():
            if delays.std() < times.std() / 2:
                return True
            if len(delays) >= 10 and delays.median() < times.median() and "rt" not in table.options.columns:
                raise InputError(
                    f"{table.source}: {shown(column)} may count from {shown(name)}, or from the same zero as "
                    "that does. Give --column rt=NAME for the first, or --column movement=NAME for the "
                    "second."
                )
    return len(times) >= 10 and times.is_monotonic_increasing and times.max() > 10 * times.min() > 0


def _leave_out_training(table: Table) -> None:
    column = next(iter(named_columns(table.names, "phase")), None)
    if column is None or "phase" in map(squeezed, (*table.options.where, *table.options.without)):
        return
    phase = table.labels(column)
    training = phase == "train"
    if training.any() and not training.all():
        table.keep(~training)
        table.assume(
            f"Kept the {counted(len(table), 'test trial')}, and left out {training.sum():,} of training "
            "(--where phase=train)."
        )
    if len(pooled := phase[~training].dropna().unique()) > 1:
        table.assume(f"The phases {shown_list(pooled, 8)} are pooled (--where phase=VALUE).")


def _raw_times(table: Table, columns: dict[str, str]) -> pd.Series:
    if "rt" in columns:
        return table.numbers(columns["rt"], "rt", NO_TIME)
    movement, onset = (table.numbers(columns[role], role, NO_TIME) for role in ("movement", "onset"))
    units = {
        given_unit(table, role, PER_SECOND) or table.unit(columns[role]) for role in ("movement", "onset")
    }
    if len(units - {None}) > 1:
        raise InputError(
            f"{table.source}: {shown(columns['movement'])} and {shown(columns['onset'])} need the same unit."
        )
    table.refuse(columns["onset"], onset.isna() & movement.notna(), "is no onset, on a trial with a response")
    return (movement - onset).round(9)


def _responded(
    table: Table, columns: dict[str, str], times: pd.Series, labels: dict[str, pd.Series]
) -> pd.Series:
    responded = times.notna()
    if not responded.any() and any(each.notna().any() for each in labels.values()) and not is_run(table):
        column = columns.get("rt") or columns["movement"]
        raise InputError(f"{table.source}: column {shown(column)} is empty, so no trial has a reaction time.")
    if "choice" in labels:
        responded &= labels["choice"].notna()
    if "correct" in labels:
        # An outcome that is only empty may still follow from the choice.
        responded &= labels["correct"].notna() | table.labels(columns["correct"]).isna()
    # A model can decide at once, but no animal can.
    if not is_run(table) and (instant := responded & (times == 0)).any():
        table.assume(
            f"A reaction time of 0, on {counted(instant.sum(), 'trial')}, was taken to mean no response."
        )
        responded &= ~instant
    return responded


def _seconds(table: Table, columns: dict[str, str], times: pd.Series) -> pd.Series:
    if "rt" not in columns:
        origin = f"{shown(columns['movement'])} less {shown(columns['onset'])}"
        rt = reaction_times(table, columns["movement"], times, "movement", origin)
    elif is_run(table) and squeezed(columns["rt"]) == "decisiontime" and "rt" not in table.options.units:
        table.assume(
            "Reaction time is the model's 'decision_time', in seconds, with no non-decision time added."
        )
        table.refuse(columns["rt"], times < 0, "is negative")
        return times
    else:
        rt = reaction_times(table, columns["rt"], times)
    note_extremes(table, rt)
    return rt


def _score(
    table: Table, columns: dict[str, str], signed: pd.Series, labels: dict[str, pd.Series]
) -> tuple[pd.DataFrame, list[str]]:
    """`coherence` and `correct`, with `choice` and `direction` where they are known."""
    has_signs = bool((signed < 0).any())
    if has_signs:
        table.assume("Coherence is signed: its sign is the direction, and both directions are pooled.")
    correct = read_outcomes(table, columns["correct"], labels["correct"]) if "correct" in labels else None
    sides: dict[str, pd.Series] = {}
    choices: list[str] = []
    if "choice" in labels:
        stated = table.labels(columns["direction"], "direction") if "direction" in columns else None
        choice, direction, choices = read_sides(
            table, columns["choice"], labels["choice"], stated, signed if has_signs else None, correct
        )
        table.assume(
            f"The choice is {shown(columns['choice'])}, with the values "
            f"{shown_list(filter(None, choices), 8) or 'none'}."
        )
        sides["choice"] = choice
        if direction is not None:
            sides["direction"] = direction
            if correct is None:
                table.assume("A trial is correct if its choice is the direction of the motion.")
            correct = reconcile(
                table, correct, (choice == direction).astype(float).where((choice + direction).notna())
            )
        elif correct is not None and len(choices) == 2:
            sides["direction"] = choice.where(correct == 1, 1 - choice).where(correct.notna())
    elif has_signs:
        sides["direction"] = (signed > 0).astype(float).where(signed != 0)
    if correct is None:
        why = (
            f"{shown(columns['direction'])} has other values than the choices"
            if "direction" in columns
            else "coherence has no sign, and there is no column for direction"
        )
        raise table.lacks(
            "correct", advice=f"The choice does not tell whether a trial was correct, since {why}. "
        )
    if "direction" in columns and not ("choice" in sides and "direction" in sides):
        del columns["direction"]
    return pd.DataFrame({"coherence": signed.abs(), "correct": correct, **sides}), choices


def _share_out(table: Table, trials: pd.DataFrame, unscored: pd.Series) -> None:
    if unscored.any():
        order = trials["rt"][unscored].sort_values(kind="stable").index
        trials.loc[order, "correct"] = (np.arange(len(order)) + 1.0) % 2
        table.assume(
            f"At 0% coherence, {counted(len(order), 'trial')} had no correct answer. Half count as correct, "
            "so accuracy there is 0.5 by definition, and all count in the mean reaction times."
        )


def _note_responses(table: Table, trials: pd.DataFrame) -> None:
    if (silent := trials["rt"].isna()).any():
        table.assume(
            f"No response (no reaction time, choice or outcome) on {silent.sum():,} of "
            f"{counted(len(trials), 'trial')} (first: row {silent.idxmax()}). They are counted, but enter no "
            "accuracy or reaction time."
        )
    easiest = trials["correct"][trials["coherence"] == trials["coherence"].max()].dropna()
    if len(easiest) - 2 * easiest.sum() > CONVINCING * np.sqrt(len(easiest)):
        table.assume(
            f"Only {easiest.mean():.0%} of the trials at the highest coherence are correct. Check how the "
            "outcome is coded (--code correct=VALUE)."
        )
