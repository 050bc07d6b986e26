"""Writing a replay as NWB, which holds one session in a file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.runs.files import write_table
from protocols.runs.nwb_metadata import Metadata, require_pynwb
from protocols.runs.replays.record import Replay
from protocols.runs.replays.sessions import clock_columns, clocks, named, rows_by_number
from protocols.runs.results import check_output
from protocols.runs.staging import staged_file, staged_folder

MOST_FILES = 500


def check_exportable(replay: Replay) -> None:
    require_pynwb()
    if (count := clocks(replay.trials).max() + 1) > MOST_FILES:
        raise InputError(
            f"NWB takes a file for each {' and '.join(clock_columns(replay.trials))}. This replay would need "
            f"{count:,}, and the limit is {MOST_FILES}. Replay fewer at a time, with --where COLUMN=VALUE."
        )


def export_replay(replay: Replay, path: Path, force: bool, metadata: Metadata) -> Path:
    """The file at ``path`` for one session, and for several a folder beside it. Returns the one it wrote."""
    check_exportable(replay)

    from protocols.runs.nwb.simulation import write_file
    from protocols.runs.replays.nwb import build_replayed_session

    clock, columns = clocks(replay.trials), clock_columns(replay.trials)
    count = clock.max() + 1
    traced = np.empty(0, dtype=int) if replay.traces is None else replay.traces["trial"].to_numpy()
    sessions = list(zip(rows_by_number(clock, count), rows_by_number(clock[traced], count), strict=True))
    if count == 1:
        with staged_file(path, force) as staged:
            write_file(build_replayed_session(replay, *sessions[0], columns, metadata), staged)
        return path.expanduser().resolve()
    folder, names = path.with_name(f"{path.stem}-sessions"), []
    check_output(folder, force, None, replay.folder)
    with staged_folder(folder, force) as staged:
        for number, (rows, samples) in enumerate(sessions, 1):
            # The number keeps apart the sessions whose names differ only in what a file name cannot hold.
            words = re.findall(r"[A-Za-z0-9]+", named(replay.trials, rows[0], columns))
            names.append(f"{number:03}-{'-'.join(words)[:80]}.nwb")
            write_file(build_replayed_session(replay, rows, samples, columns, metadata), staged / names[-1])
        listed = replay.trials[columns].iloc[[rows[0] for rows, _ in sessions]]
        files = pd.DataFrame({"file": names, "trials": np.bincount(clock)}, listed.index)
        write_table(files.join(listed), staged / "nwb-files.csv")
    return folder.expanduser().resolve()
