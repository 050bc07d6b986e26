"""A user's table of choices and rewards, as the comparison with a bandit run takes it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.decisions import leave_out_totals
from protocols.recordings.parsing.episodes import (
    NESTING,
    check_order,
    fill_within,
    numbered,
    read_labels,
    stretches,
)
from protocols.recordings.parsing.responses import NO_RESPONSE, decoded, in_order, read_outcomes
from protocols.recordings.parsing.rewards import NAME_THE_WINS, NO_OUTCOME, read_better, read_rewards
from protocols.recordings.parsing.roles import BANDIT_ROLES
from protocols.recordings.parsing.sides import check_options
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells

__all__ = ["ChoiceTable", "read_choice_table"]

MOST_CONDITIONS = 6
FEWEST_TRIALS = 20
# An "accuracy" may only repeat the reward, and would then give the models false payoffs.
NAMES = {**BANDIT_ROLES, "correct": BANDIT_ROLES["correct"][:1]}
USED = ("choice", "reward", "better", "correct", *NESTING, "condition", "trial")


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
    table = read_cells(source, options, NAMES)
    if missing := [role for role in ("choice", "reward") if table.find(role) is None]:
        raise table.lacks(*missing)
    found = {role: column for role in USED if (column := table.find(role))}
    table.assume(f"Columns: {', '.join(f'{role} is {shown(column)}' for role, column in found.items())}.")

    leave_out_totals(table, found["choice"])
    labels = table.labels(found["choice"], "choice")
    labels = labels.mask(labels.isin(NO_RESPONSE))
    answered, names = labels.notna(), _option_names(table, found["choice"], labels)
    trials = pd.DataFrame(
        {
            "condition": _conditions(table, found.get("condition")),
            "choice": decoded(labels, {name: float(place) for place, name in enumerate(names)}),
            "rewarded": _rewarded(table, found, answered),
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


def _option_names(table: Table, column: str, choice: pd.Series) -> list[str]:
    if choice.count() < FEWEST_TRIALS:
        raise InputError(
            f"{table.source} has {counted(choice.count(), 'trial')} with a choice, and a comparison needs "
            f"{FEWEST_TRIALS} or more."
        )
    check_options(table, column, choice, fewest=2)
    names = sorted(in_order(choice))
    table.assume(f"The options are {shown_list(names)}.")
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


def _rewarded(table: Table, found: dict[str, str], answered: pd.Series) -> pd.Series:
    amounts = read_rewards(table, found, answered)
    paid = amounts[answered]
    if paid.nunique() > 1 and (paid > 0).all():
        raise InputError(
            f"{table.source}: every value of {shown(found['reward'])} is above 0, so the unrewarded trials cannot "
            f"be told. It holds {shown_list(np.unique(paid).tolist(), 12)}. {NAME_THE_WINS}"
        )
    if paid[paid > 0].nunique() > 1:
        table.assume("The size of a reward is not used.")
    return amounts > 0


def _better(table: Table, found: dict[str, str], choice: pd.Series, names: list[str]) -> pd.Series | None:
    """The better option's place in ``names``. It may be NaN where no choice was made."""
    if "better" in found:
        return read_better(table, found["better"], choice, names)
    if "correct" not in found or len(names) != 2:
        return None
    labels = table.labels(found["correct"], "correct").where(choice.notna())
    table.refuse(found["correct"], choice.notna() & labels.isna(), NO_OUTCOME)
    return choice.where(read_outcomes(table, found["correct"], labels, coded=False) == 1, 1 - choice)


def _in_blocks(table: Table, found: dict[str, str], trials: pd.DataFrame) -> pd.DataFrame:
    """Gather each subject's and session's rows, and number the stretches in which a learner carries on."""
    labels = read_labels(table, found)
    block = stretches(labels)
    trials, outer = trials.loc[block.index], labels.filter(["subject", "session"])
    sitting = numbered(outer).loc[block.index]
    if "trial" in found:
        check_order(table, found["trial"], labels)
    if "better" in trials:
        trials["better"] = fill_within(trials["better"], block, sitting, 0 * sitting).astype(int)
        if "block" in found and (trials["better"].groupby(block).nunique() == 1).all():
            table.assume(
                f"The better option never changes within {shown(found['block'])}, so those blocks are taken as the "
                "stretches between reversals, and learning carries over from one to the next."
            )
            block, labels = sitting, outer
    if roles := " or ".join(labels):
        table.assume(
            f"Rows are in the order of the trials, and the options are new at each change of {roles}."
        )
    else:
        table.assume("Rows are in the order of the trials, and are one session of one subject.")
    return trials.assign(block=block)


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
