"""Which column has which role. Some names mean one thing beside a stimulus, and another on a bandit."""

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import is_number, shown
from protocols.recordings.parsing.evidence import find_evidence, has_amount, names_the_answer
from protocols.recordings.parsing.responses import holds_outcomes
from protocols.recordings.parsing.roles import BANDIT_ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import find_times


def find_columns(table: Table) -> dict[str, str]:
    """The columns of the evidence, the time, the choice and the outcome, as far as the table has them."""
    columns = find_evidence(table)
    if not columns and _is_bandit(table):
        table.roles = BANDIT_ROLES
        columns = {role: name for role in ("choice", "reward", "correct") if (name := table.find(role))}
    else:
        columns |= _find_responses(table)
        _find_answer(table, columns)
        if "correct" in columns and _holds_amounts(table, columns):
            columns["reward"] = columns.pop("correct")
    columns |= find_times(table)
    roles: dict[str, str] = {}
    for role, name in columns.items():
        if roles.setdefault(name, role) != role:
            raise InputError(f"{table.source}: column {shown(name)} cannot be both {roles[name]} and {role}.")
    return columns


def is_bandit(columns: dict[str, str]) -> bool:
    return "reward" in columns and not has_amount(columns) and "direction" not in columns


def _is_bandit(table: Table) -> bool:
    """Choices and rewards, with nothing that shows the right answer before the choice."""
    bandit = table.with_roles(BANDIT_ROLES)
    choice = bandit.find("choice")
    if not (choice and bandit.find("reward")) or holds_outcomes(table, choice):
        return False
    if table.options.columns.get("direction"):
        return False
    cues = {bandit.find_spare("stimulus"), bandit.find_spare("direction")} - {bandit.find_spare("better")}
    return not any(cue and names_the_answer(table, cue, choice) for cue in cues)


def _find_responses(table: Table) -> dict[str, str]:
    columns = {"correct": name} if (name := table.find("correct")) else {}
    find = table.find_spare if columns else table.find
    columns |= {role: name for role in ("choice", "direction") if (name := find(role))}
    if (
        "choice" in columns
        and "choice" not in table.options.columns
        and holds_outcomes(table, columns["choice"])
    ):
        columns.setdefault("correct", columns.pop("choice"))
    return columns


def _find_answer(table: Table, columns: dict[str, str]) -> None:
    """A stimulus category stands in for the direction, where nothing else says what was right."""
    if "choice" not in columns or "stimulus" in columns or ("correct" in columns and has_amount(columns)):
        return
    if "direction" in columns and (
        "direction" in table.options.columns
        or names_the_answer(table, columns["direction"], columns["choice"])
    ):
        return
    signed = "coherence" in columns and (table.numbers(columns["coherence"], "coherence") < 0).any()
    stimulus = None if signed else table.find_spare("stimulus")
    if stimulus and names_the_answer(table, stimulus, columns["choice"]):
        columns["direction"] = stimulus


def _holds_amounts(table: Table, columns: dict[str, str]) -> bool:
    """An "outcome" of 0, 1.2 or 2.4 is a reward. Small whole numbers are more likely codes."""
    column, options = columns["correct"], table.options
    if "choice" not in columns or "correct" in options.columns or {"correct", "error"} & set(options.codes):
        return False
    if column not in table.candidates("reward") or not all(map(is_number, table.distinct(column, 50))):
        return False
    values = table.numbers(column, "correct").dropna()
    return bool((values <= 0).any() and ((values % 1 > 0) | ((values % 5 == 0) & (values != 0))).any())
