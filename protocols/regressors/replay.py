"""`replay`: a circuit is given an animal's trials, and reports what it made of each."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.fitting.learning.animals import Animals, read_animals
from protocols.fitting.learning.result import LearningFit, load_fitted
from protocols.fitting.learning.search import SMALLEST
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source
from protocols.regressors.clock import Timetable, timetable, with_times
from protocols.regressors.player import STEP, Columns, Player, brief_script, joined
from protocols.regressors.settings import checked_changes, chosen_model, parameters_by_group, with_units
from protocols.runs.files import plain
from protocols.runs.progress import progress_bar
from protocols.runs.replays.columns import EVENTS, MODEL_COLUMNS, TRIAL_COLUMNS
from protocols.runs.replays.folder import write_replay
from protocols.runs.replays.record import Replay
from protocols.runs.results import check_output
from protocols.tasks.replay import thinking_ticks

FINEST_STEP, COARSEST_STEP = 0.001, 0.1  # s


def replay(
    source: Source,
    options: TableOptions | None = None,
    *,
    model: str | None = None,
    fit: str | Path | LearningFit | None = None,
    parameters: Mapping[str, float | str] | None = None,
    traces: bool = False,
    nwb: bool = False,
    step: float = STEP,
    out: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Replay:
    """Give a Brian2 circuit an animal's stimuli, choices and rewards, and return its regressors for each row.

    ``source`` is a file, a data frame or a data set's name. ``fit`` is the result or folder of a `fit` with
    ``model``, whose parameters ``parameters`` may change. ``traces`` adds LIP-like and dopamine-like rates
    every ``step`` seconds of each session's clock. If ``out`` names a folder, the replay is stored there, and
    with ``nwb`` its traces are stored as NWB too.
    """
    fitted = None if fit is None else load_fitted(fit)
    found = chosen_model(model, fitted)
    changes, traces = checked_changes(found, parameters or {}), traces or nwb
    _check_request(found.name, traces, nwb and out is None, step)
    if out is not None:
        check_output(out, force, None, source, fit.folder if isinstance(fit, LearningFit) else fit)
    by, coding = (fitted.by, fitted.coding) if fitted else ([], None)
    animals = with_units(read_animals(source, options, by, coding), changes)
    notes, coding = list(animals.assumptions), animals.coding
    values = parameters_by_group(found, animals, fitted, changes, notes)
    trials, ticks = animals.trials, None
    if traces:
        timed = with_times(trials, notes)
        ticks = timetable(timed, step, thinking_ticks(len(coding.options)))
        # An event that the file leaves empty, or that never happened, stays without a time.
        timed.loc[~trials["responded"], ["response_time", "feedback_time"]] = np.nan
        trials = trials.assign(**{name: timed[name] for name in EVENTS if name not in trials})

    with progress_bar("Building", None, progress):
        longest = int(trials["episode"].value_counts().max())
        player = Player(
            found.name, len(coding.options), sees_stimulus=coding.sees_stimulus, longest=longest, step=step
        )
    recorded, courses = _play(player, animals, values, ticks, progress)
    own = _regressors(recorded, animals, player.learner.belief_in_options)
    theirs = animals.sequence.found.reset_index(drop=True)
    theirs = theirs.rename(columns={name: _spare_name(name, theirs) for name in own})
    losses = -np.log(own["p_choice"].clip(lower=SMALLEST))
    result = Replay(
        found.name,
        pd.concat([theirs, own], axis=1),
        trials[[name for name in TRIAL_COLUMNS if name in trials]],
        coding.options,
        values,
        plain({"trials": len(own), "no_response": losses.isna().sum(), "nll_per_trial": losses.mean()}),
        notes,
        None if ticks is None else _traces(courses, animals, ticks, step),
        made_up_times=[name for name in EVENTS if name in trials and name not in animals.trials],
    )
    if out is None:
        return result
    with progress_bar("Writing", None, progress):
        return replace(result, folder=write_replay(result, out, force, nwb))


def _check_request(model: str, traces: bool, nwb_without_folder: bool, step: float) -> None:
    if not (isinstance(step, int | float) and FINEST_STEP <= step <= COARSEST_STEP):
        raise InputError(f"--step takes {FINEST_STEP:g} to {COARSEST_STEP:g} s, not {step!r}.")
    if nwb_without_folder:
        raise InputError("NWB files need a folder: give `out`.")
    if traces and model == "history":
        raise InputError(
            "The history model has no LIP and no dopamine, so it has no traces. Choose another model."
        )


def _play(
    player: Player,
    animals: Animals,
    values: Mapping[str, Mapping[str, float]],
    ticks: Timetable | None,
    progress: bool,
) -> tuple[Columns, Columns]:
    """The trials' values in the table's order, and the traces in the order of play."""
    trials, courses = [], []
    with progress_bar("Replaying", len(values), progress) as advance:
        for done, (group, rows) in enumerate(animals.groups.items(), 1):
            each = animals.choices[group]
            script = brief_script(
                each.first, each.stimulus, each.choice, each.reward[:, None].repeat(each.options, 1)
            )
            if ticks:
                timed = ("opening", "response", "feedback", "length")
                script = replace(script, **{name: getattr(ticks, name)[rows] for name in timed})
            recorded, traced = player.play(script, values[group], tracing=ticks is not None)
            trials.append(recorded)
            courses.append(traced)
            advance(done)
    back = np.argsort(np.concatenate(list(animals.groups.values())))
    return {name: each[back] for name, each in joined(trials).items()}, joined(courses)


def _regressors(recorded: Columns, animals: Animals, belief_in_options: bool) -> pd.DataFrame:
    """Values and errors go back to the table's own unit of reward."""
    coding, rows = animals.coding, np.arange(len(animals.trials))
    taken, chosen_belief = animals.trials["choice"].fillna(0).to_numpy(int), recorded["chosen_belief"]
    columns = {
        "p_choice": recorded["probability"][rows, taken],
        "p_last": recorded["probability"][:, -1],
        "belief": recorded["belief"][:, -1],
        "confidence": recorded["belief"].max(axis=1),
        "chosen_confidence": chosen_belief[rows, taken] if belief_in_options else chosen_belief.max(axis=1),
    }
    for name in recorded.keys() & {"value", "chosen_value", "rpe_stimulus", "rpe_outcome"}:
        columns[name] = coding.reward_unit * recorded[name] + coding.reward_zero * name.endswith("value")
    table = pd.DataFrame(columns).reindex(columns=list(MODEL_COLUMNS))
    table.loc[
        ~animals.trials["responded"], ["p_choice", "chosen_confidence", "chosen_value", "rpe_outcome"]
    ] = np.nan
    return table


def _spare_name(name: str, table: pd.DataFrame) -> str:
    while name in table:
        name += " (file)"
    return name


def _traces(courses: Columns, animals: Animals, ticks: Timetable, step: float) -> pd.DataFrame:
    played = np.concatenate(list(animals.groups.values()))
    lengths = ticks.length[played]
    tick = np.arange(lengths.sum()) + np.repeat(ticks.start[played] - (lengths.cumsum() - lengths), lengths)
    table = pd.DataFrame(
        {"trial": played.astype(np.int32).repeat(lengths), "time": (tick * step).round(9), **courses}
    )
    in_order = (np.diff(played) > 0).all()
    return table if in_order else table.sort_values("trial", kind="stable", ignore_index=True)
