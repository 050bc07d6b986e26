"""A user's own table of choices and rewards, one row a trial, in the order in which they happened."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, label_of, shown, shown_list
from protocols.recordings.parsing.responses import NO, NO_RESPONSE, YES
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source, read_cells

__all__ = ["ChoiceTable", "read_choice_table"]

MOST_OPTIONS = 10
MOST_CONDITIONS = 6
FEWEST_TRIALS = 20

ROLES = {
    "choice": ("choice", "action, response, chosen, chosen option, arm, side", "c"),
    "reward": ("reward, rewarded", "outcome, feedback, win, payoff", "r"),
    "better": ("better, best, better option, best option, better arm, best arm, correct choice, hr side",),
    "correct": ("correct, is correct, chose better, chose best",),
    "subject": ("subject, animal, monkey, mouse, rat, participant, subject id, animal id",),
    "session": ("session, session id, day",),
    "block": ("block, block id, block number",),
    "condition": ("condition",),
    "trial": ("trial, trial number, trial index",),
}
TOTALS = ("total", "totals", "sum", "mean", "average")
WINS = (*YES, "win", "won", "reward", "rewarded", "hit")
LOSSES = (*NO, "loss", "lose", "lost", "unrewarded", "no reward", "omission", "miss")


@dataclass(frozen=True)
class ChoiceTable:
    """``trials`` has `block`, `condition`, `choice` (a place in ``options``; NaN for none) and `rewarded`.

    If the file tells which option was better, it also has `better`, and each condition's observed
    `p_better` and `p_worse`.
    """

    trials: pd.DataFrame
    options: list[str]
    assumptions: list[str]


def read_choice_table(source: Source, options: TableOptions | None = None) -> ChoiceTable:
    """Read a CSV, TSV, xlsx, MAT or NWB file, or a data frame. It needs columns for choice and reward."""
    table = read_cells(source, options, ROLES)
    if missing := [role for role in ("choice", "reward") if table.find(role) is None]:
        raise table.lacks(*missing)
    found = {role: column for role in ROLES if (column := table.find(role))}
    table.assume(f"Columns: {', '.join(f'{role} is {shown(column)}' for role, column in found.items())}.")

    _leave_out_totals(table, found["choice"])
    choice = table.labels(found["choice"], "choice").astype(object)
    choice = choice.mask(choice.isin(NO_RESPONSE))
    answered = choice.notna()
    names = _option_names(table, found, choice)
    trials = pd.DataFrame(
        {
            "condition": _conditions(table, found.get("condition")),
            "choice": choice.map({name: float(place) for place, name in enumerate(names)}).astype(float),
            "rewarded": _flags(table, found["reward"], "reward", answered),
        }
    )
    if not answered.all():
        table.assume(
            f"No choice was made in {counted(int((~answered).sum()), 'trial')}; no rate counts those."
        )
    if (better := _better(table, found, trials["choice"], names)) is not None:
        trials["better"] = better
    trials = _in_blocks(table, found, trials)
    if "better" in trials:
        trials = _with_probabilities(table, trials)
    return ChoiceTable(trials.reset_index(drop=True), names, table.assumptions)


def _leave_out_totals(table: Table, choice: str) -> None:
    totals = table.labels(table.names[0]).isin(TOTALS) & (
        table.labels(choice).isna() | (table.names[0] == choice)
    )
    if totals.any():
        table.assume(f"Left out {counted(int(totals.sum()), 'row')} of totals, from row {totals.idxmax()}.")
        table.keep(~totals)


def _option_names(table: Table, found: dict[str, str], choice: pd.Series) -> list[str]:
    if choice.count() < FEWEST_TRIALS:
        raise InputError(
            f"{table.source} has {counted(choice.count(), 'trial')} with a choice, and a comparison needs "
            f"{FEWEST_TRIALS} or more."
        )
    names = sorted(choice.dropna().unique())
    if not 2 <= len(names) <= MOST_OPTIONS:
        raise InputError(
            f"{table.source}: the column {shown(found['choice'])} must hold from 2 to {MOST_OPTIONS} options, and "
            f"it holds {shown_list(names, 12)}. If a value means no choice, give --missing choice=VALUE."
        )
    for name, count in choice.value_counts().items():
        meant = [each for each in names if each != name and each in name and each.isalpha() and len(each) > 2]
        if meant and count == 1:
            table.refuse(
                found["choice"], choice == name, f"occurs once, and looks like a slip for {shown(meant[0])}"
            )
    advice = " If one of them means no choice, give --missing choice=VALUE." if len(names) > 2 else ""
    table.assume(f"The options are {shown_list(names)}.{advice}")
    return names


def _conditions(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return pd.Series("all trials", table.rows)
    labels = table.labels(column)
    table.refuse(column, labels.isna(), "names no condition", "To pool all trials, give --column condition=")
    if labels.nunique() > MOST_CONDITIONS:
        raise InputError(
            f"{table.source} has {labels.nunique():,} conditions in column {shown(column)}, and the limit is "
            f"{MOST_CONDITIONS}. Choose some with --where, or pool them all with --column condition="
        )
    return labels.astype(str)


def _flags(table: Table, column: str, role: str, answered: pd.Series) -> pd.Series:
    """True for a reward, or for a correct choice. ``--code`` names the values of the reward column."""
    labels = table.labels(column, role).astype(object)
    table.refuse(column, answered & labels.isna(), "gives no outcome for a trial with a choice")
    used = set(labels[answered])
    codes = table.options.codes if role == "reward" else {}
    wins, losses = ({label_of(each) for each in listed(codes.get(name))} for name in ("correct", "error"))
    advice = "Give --code correct=VALUE for the values that mean a reward." if role == "reward" else ""
    if wins or losses:
        if not used & (wins | losses):
            raise InputError(
                f"{table.source}: --code names no value of {shown(column)}: {shown_list(sorted(used))}."
            )
        wins, losses = wins or used - losses, losses or used - wins
    elif role != "reward":
        wins, losses = {*YES, "correct"}, {*NO, "error", "incorrect", "wrong"}
    elif used & ({*WINS, *LOSSES} - {"0", "1"}):
        wins, losses = set(WINS), set(LOSSES)
    else:
        amounts = table.numbers(column, role, empty=NO_RESPONSE)
        table.refuse(column, answered & amounts.isna(), "gives no outcome for a trial with a choice")
        if len(used) > 1 and (amounts[answered] > 0).all():
            raise InputError(
                f"{table.source}: every value of {shown(column)} is above 0, so the unrewarded trials cannot be "
                f"told. It holds {shown_list(sorted(used), 12)}. {advice}"
            )
        table.assume(f"A trial was rewarded if {shown(column)} is above 0. The size of a reward is not used.")
        return amounts > 0
    table.refuse(column, answered & ~labels.isin(wins | losses), "is not a known outcome", advice)
    meaning = "rewarded" if role == "reward" else "a choice of the better option"
    table.assume(
        f"A trial was {meaning} if {shown(column)} is {shown_list(sorted(used & wins)) or 'never seen'}."
    )
    return labels.isin(wins)


def _better(table: Table, found: dict[str, str], choice: pd.Series, names: list[str]) -> pd.Series | None:
    """The better option's place in ``names``. It may be NaN where no choice was made."""
    if "better" in found:
        labels = table.labels(found["better"], "better").astype(object)
        better = labels.map({name: float(place) for place, name in enumerate(names)}).astype(float)
        problem = f"is none of the options that were chosen ({shown_list(names)})"
        table.refuse(found["better"], better.isna() & (choice.notna() | labels.notna()), problem)
        return better
    if "correct" not in found or len(names) != 2:
        return None
    correct = _flags(table, found["correct"], "correct", choice.notna())
    return choice.where(correct, 1 - choice)


def _in_blocks(table: Table, found: dict[str, str], trials: pd.DataFrame) -> pd.DataFrame:
    """Gather each subject's and session's rows, and number the stretches in which a learner carries on."""
    keys = pd.DataFrame({"all": 0}, table.rows)
    for role in ("subject", "session", "block"):
        if role in found:
            labels = table.labels(found[role])
            table.refuse(
                found[role], labels.isna(), f"names no {role}", f"To do without, give --column {role}="
            )
            keys[role] = labels.cat.codes
    outer = [name for name in keys if name != "block"]
    sitting = keys.groupby(outer, sort=False).ngroup().sort_values(kind="stable")
    trials, keys = trials.loc[sitting.index], keys.loc[sitting.index]
    block = (keys != keys.shift()).any(axis=1).cumsum()
    if "trial" in found:
        _check_order(table, found["trial"], block)
    if "better" in trials:
        for within in (block, sitting, keys["all"]):
            trials["better"] = trials["better"].groupby(within).ffill().groupby(within).bfill()
        trials["better"] = trials["better"].astype(int)
        if "block" in found and (trials["better"].groupby(block).nunique() == 1).all():
            table.assume(
                f"The better option never changes within {shown(found['block'])}, so those blocks are taken as the "
                "stretches between reversals, and learning carries over from one to the next."
            )
            block, keys = sitting, keys[outer]
    if roles := " or ".join(name for name in keys if name != "all"):
        table.assume(
            f"Rows are in the order of the trials, and the options are new at each change of {roles}."
        )
    else:
        table.assume("Rows are in the order of the trials, and are one session of one subject.")
    return trials.assign(block=block)


def _check_order(table: Table, column: str, block: pd.Series) -> None:
    falls = table.numbers(column).loc[block.index].groupby(block).diff() < 0
    table.refuse(
        column,
        falls.loc[table.rows],
        "is lower than the trial before it",
        "Sort the rows by trial, or name the column at which the count restarts with --column session=NAME. "
        "To take the rows as they are, give --column trial=",
    )


def _with_probabilities(table: Table, trials: pd.DataFrame) -> pd.DataFrame:
    right = trials["choice"] == trials["better"]
    for name, chosen in (("better", right), ("worse", ~right & trials["choice"].notna())):
        rate = trials["rewarded"].astype(float).where(chosen).groupby(trials["condition"]).transform("mean")
        if rate.isna().any():
            where = shown(trials["condition"][rate.isna()].iloc[0])
            raise InputError(
                f"{table.source}: a {name} option was never chosen in {where}, "
                "so its reward probability is unknown. To do without it, give --column better= --column correct="
            )
        trials[f"p_{name}"] = np.round(rate, 6)
    for condition, rows in trials.groupby("condition")[["p_better", "p_worse"]].first().iterrows():
        table.assume(
            f"In {shown(condition)}, the better option paid {rows['p_better']:.1%} of the times it was chosen, and "
            f"any other {rows['p_worse']:.1%}. The models get those probabilities."
        )
    return trials
