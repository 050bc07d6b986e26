"""Reaction times, given as such or as two events, and the events' times on the session's clock."""

import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.recordings.parsing.column_names import named_columns, squeezed
from protocols.recordings.parsing.quantities import (
    PER_SECOND,
    duration_unit,
    given_unit,
    note_extremes,
    reaction_times,
    span_unit,
)
from protocols.recordings.parsing.responses import NO_TIME
from protocols.recordings.parsing.table import Table

RUN_COLUMNS = {"phase", "coherence", "decisiontime"}
EVENTS = {"stimulus_time": "onset", "response_time": "movement", "feedback_time": "feedback"}


def is_run(table: Table) -> bool:
    """Whether these are a model's trials, from a run folder or exported from one."""
    names = set(map(squeezed, table.names))
    # A circuit that counts no steps has the times of its events.
    return names >= RUN_COLUMNS and ("steps" in names or names >= {"stimulustime", "feedbacktime"})


def find_times(table: Table) -> dict[str, str]:
    """The column of `rt`, or those of `onset` and `movement`, or none."""
    rt, given = table.find("rt"), table.options.columns
    if rt and _is_clock_time(table, rt):
        return {"movement": rt, "onset": _find_onset(table) or _no_onset(table, rt)}
    if not rt or ("movement" in given and "rt" not in given):
        events = {role: name for role in ("onset", "movement") if (name := table.find(role))}
        if len(events) == 2:
            return events
        if given.get("movement"):
            raise table.lacks("onset", advice="The movement's time needs one, to give a reaction time. ")
    return {"rt": rt} if rt else {}


def _find_onset(table: Table, spare: bool = False) -> str | None:
    """A "stimulus time" may be a duration, so it counts only if it mostly rises where it changes."""
    if (column := (table.find_spare if spare else table.find)("onset")) or "onset" in table.options.columns:
        return column
    named = named_columns(table.names, "stimulus time")
    if not named or table.holds_arrays(named[0]):
        return None
    steps = table.numbers(named[0], "onset", NO_TIME).dropna().diff()
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return named[0] if rises > max(3 * falls, len(steps) / 10) else None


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
    for name in (*filter(None, [_find_onset(table, spare=True)]), *({"start_time"} & set(table.names))):
        delays = (times - table.numbers(name)).dropna()
        if len(delays) > 1 and (delays >= 0).mean() > 0.95:
            # The quartiles are not moved by a few trials that timed out.
            if delays.std() < times.std() / 2 or _middle_range(delays) < _middle_range(times) / 4:
                return True
            doubtful = len(delays) >= 10 and 0 <= delays.min() <= delays.median() < times.median()
            if doubtful and "rt" not in table.options.columns:
                raise InputError(
                    f"{table.source}: {shown(column)} may count from {shown(name)}, or from the same zero as "
                    "that does. Give --column rt=NAME for the first, or --column movement=NAME for the "
                    "second."
                )
    if len(times) < 10:
        return False
    # The clock starts again with each session, and reaction times rise on only half of the trials.
    restarts = len(times) >= 50 and (times.diff() > 0).mean() > 0.9 and times.max() > 10 * times.min() > 0
    return restarts or (times.is_monotonic_increasing and times.max() > 10 * times.min() > 0)


def _middle_range(values: pd.Series) -> float:
    return values.quantile([0.25, 0.75]).diff().iloc[1]


def raw_times(table: Table, columns: dict[str, str]) -> tuple[pd.Series, pd.Series]:
    """The reaction times in the file's unit, and the trials on which a response was timed."""
    if "rt" in columns:
        times = table.numbers(columns["rt"], "rt", NO_TIME)
        return times, times.notna()
    movement, onset = (table.numbers(columns[role], role, NO_TIME) for role in ("movement", "onset"))
    units = {
        given_unit(table, role, PER_SECOND) or table.unit(columns[role]) for role in ("movement", "onset")
    }
    if len(units - {None}) > 1:
        raise InputError(
            f"{table.source}: {shown(columns['movement'])} and {shown(columns['onset'])} need the same unit."
        )
    if (untimed := onset.isna() & movement.notna()).any():
        table.assume(
            f"{shown(columns['onset'])} is empty on {counted(untimed.sum(), 'trial')} with a response (first: "
            f"row {untimed.idxmax()}), so there is no reaction time there."
        )
    return (movement - onset).round(9), movement.notna()


def in_seconds(table: Table, columns: dict[str, str], times: pd.Series) -> pd.Series:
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


def read_events(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> dict[str, pd.Series]:
    """Those of `EVENTS` that are on the session's clock, in seconds. Their columns join ``columns``."""
    events = {}
    # Two events that gave the reaction time are in its unit.
    paired = None
    if "rt" in trials and "rt" not in columns:
        delays = raw_times(table, columns)[0].where(trials["responded"])
        paired = duration_unit(table, "movement", columns["movement"], delays)[0]
    for event, role in EVENTS.items():
        column = columns.get(role) or table.find_spare(role)
        if column is None and role not in table.options.columns:
            column = next(iter(named_columns(table.names, event)), None)
        if column is None or column == columns.get("rt") or table.holds_arrays(column):
            continue
        times = table.numbers(column, role, NO_TIME)
        gaps = times.dropna().groupby(trials["episode"]).diff().dropna()
        if not len(gaps) or (gaps > 0).mean() < 0.9:
            table.assume(f"{shown(column)} does not rise from trial to trial, so it is no session's clock.")
            continue
        unit = paired if paired and role != "feedback" else span_unit(table, role, column, gaps.median())
        events[event] = times / PER_SECOND[unit]
        columns[role] = column
    if "rt" in trials and "stimulus_time" in events:
        events.setdefault("response_time", events["stimulus_time"] + trials["rt"])
    if "response_time" in events:
        events["response_time"] = events["response_time"].where(trials["responded"])
    return {event: events[event] for event in EVENTS if event in events}
