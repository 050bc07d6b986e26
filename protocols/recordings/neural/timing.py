"""When the events of the replayed trials took place, on the clock of a recording."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.neural.matching import match_trials, repeated_columns
from protocols.recordings.neural.response import EVENTS
from protocols.recordings.parsing.cell_values import shown_list
from protocols.recordings.parsing.quantities import PER_SECOND, span_unit
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import read_events
from protocols.runs.replays.record import Replay
from protocols.runs.replays.sessions import clocks


def event_times(replay: Replay, trials: Table | None = None) -> pd.DataFrame:
    """A `clock`, a time for each of `EVENTS` (NaN if unknown) and `rt`, by position among the replay's trials.

    A recording's own table of ``trials`` chooses the rows. Its times come first, being on its own clock.
    """
    replayed = (
        replay.trials.drop(columns=replay.made_up_times)
        .reindex(columns=[*EVENTS.values(), "rt"])
        .astype(float)
    )
    events = replayed.set_axis([*EVENTS, "rt"], axis=1).assign(clock=clocks(replay.trials))
    if trials is None:
        return events
    events = events.iloc[match_trials(trials, replay)]
    columns: dict[str, str] = {}
    frame = pd.DataFrame({"episode": events["clock"].to_numpy(), "responded": True}, trials.rows)
    own = read_events(trials, columns, frame)
    repeated_columns(trials, replay, events.index.to_numpy(), list(columns.values()))
    if not own:
        return events
    trials.assume(f"The events are timed by the recording's {shown_list(columns.values())}.")
    found = {event: own[name].to_numpy() for event, name in EVENTS.items() if name in own}
    first = next(iter(found))
    shift = found[first] - events[first]
    return events.assign(**{event: found.get(event, events[event] + shift) for event in EVENTS})


def require_clock(events: pd.DataFrame, source: str) -> None:
    if events[list(EVENTS)].isna().all(axis=None):
        raise InputError(
            f"{source} has times on a session's clock, but the replayed table has none for its trials. Replay a "
            "table with a column such as stimulus_time or feedback_time (--column onset=NAME, --column "
            "feedback=NAME)."
        )


def in_seconds(
    table: Table, role: str, column: str, times: np.ndarray, clock: np.ndarray, events: pd.DataFrame
) -> np.ndarray:
    """A recording lasts about as long as its session's trials do, which tells the unit of its ``times``."""
    recorded, replayed = (
        each.max() - each.min()
        for each in (
            pd.Series(times).groupby(clock),
            events[list(EVENTS)].min(axis=1).groupby(events["clock"]),
        )
    )
    ratio = (recorded / replayed).median()
    typical = ratio if ratio < 20 or 200 < ratio < 5000 else np.nan
    return times / PER_SECOND[span_unit(table, role, column, typical)]
