"""What each trial paid, and which option was the better one."""

import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.responses import NO, NO_RESPONSE, YES, decoded, given_codes, in_order
from protocols.recordings.parsing.table import Table

WINS = (*YES, "win", "won", "reward", "rewarded", "hit", "correct")
LOSSES = (*NO, "loss", "lose", "lost", "unrewarded", "no reward", "omission", "miss", "error", "incorrect")
NAME_THE_WINS = "Give --code correct=VALUE for the values that mean a reward."
NO_OUTCOME = "gives no outcome for a trial with a choice"


def read_rewards(
    table: Table, columns: dict[str, str], responded: pd.Series, coded: bool = True
) -> pd.Series:
    """Amounts as they stand, and words as 1 or 0. ``coded`` says whether ``--code`` speaks of the reward."""
    reward = _amounts(table, columns["reward"], responded, coded)
    paired = "loss" in table.options.columns or squeezed(columns["reward"]) in ("gain", "win")
    if paired and (loss := table.find("loss")):
        columns["loss"] = loss
        table.assume(f"The size of {shown(loss)} is first taken off the reward (--column loss=).")
        return reward - table.numbers(loss, "loss").abs().fillna(0)
    return reward


def _amounts(table: Table, column: str, responded: pd.Series, coded: bool) -> pd.Series:
    wins, losses = (set(map(str, given_codes(table, each) if coded else ())) for each in ("correct", "error"))
    words = {*WINS, *LOSSES} - {"0", "1"}
    if not (wins or losses or words.intersection(table.distinct(column, 50, responded))):
        amounts = table.numbers(
            column, "reward", empty=NO_RESPONSE if responded.all() else (*NO_RESPONSE, *words)
        )
        table.refuse(column, responded & amounts.isna(), NO_OUTCOME)
        table.assume(f"The reward is {shown(column)}, and a trial was rewarded if that is above 0.")
        return amounts
    labels = table.labels(column, "reward")
    table.refuse(column, responded & labels.isna(), NO_OUTCOME)
    used: set[str] = set(in_order(labels[responded]))
    if wins or losses:
        if not used & (wins | losses):
            raise InputError(
                f"{table.source}: --code names no value of {shown(column)}: {shown_list(sorted(used))}."
            )
        wins, losses = wins or used - losses, losses or used - wins
    else:
        wins, losses = set(WINS), set(LOSSES)
    table.refuse(column, responded & ~labels.isin(wins | losses), "is not a known outcome", NAME_THE_WINS)
    table.assume(
        f"A trial was rewarded if {shown(column)} is {shown_list(sorted(used & wins)) or 'never seen'}."
    )
    return decoded(labels, {label: float(label in wins) for label in wins | losses})


def read_better(table: Table, column: str, choice: pd.Series, options: list[str]) -> pd.Series:
    """The better option's place in ``options``. It may be NaN where no choice was made."""
    labels = table.labels(column, "better")
    better = decoded(labels, {name: float(place) for place, name in enumerate(options)})
    problem = f"is none of the options that were chosen ({shown_list(options)})"
    table.refuse(column, better.isna() & (choice.notna() | labels.notna()), problem)
    return better
