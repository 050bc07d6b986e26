"""A user's table as the models see it: by animal, in the order of play, and in units of a usual reward."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.fitting.models.model import Choices
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.column_names import named_columns
from protocols.recordings.parsing.groups import group_rows
from protocols.recordings.parsing.sides import UNCHOSEN
from protocols.recordings.sequence import TrialSequence, read_sequence
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of

EVERYONE = "all trials"
MOST_TRIALS, MOST_GROUPS = 2_000_000, 5_000


@dataclass(frozen=True)
class Coding:
    """How a table's values become a model's. A fit keeps its own, so that no later table can change them.

    An outcome above ``reward_zero`` is a win, and one that is ``reward_unit`` above it is worth 1.
    """

    options: list[str]
    sees_stimulus: bool
    stimulus_unit: float = 1.0
    reward_zero: float = 0.0
    reward_unit: float = 1.0


@dataclass(frozen=True, eq=False)
class Animals:
    """``groups`` holds positions in ``trials``, session by session."""

    name: str
    sequence: TrialSequence
    trials: pd.DataFrame
    groups: dict[str, np.ndarray]
    coding: Coding
    assumptions: list[str]

    @cached_property
    def choices(self) -> dict[str, Choices]:
        return {name: self._choices(self.trials.iloc[rows]) for name, rows in self.groups.items()}

    def _choices(self, trials: pd.DataFrame) -> Choices:
        coding = self.coding
        stimulus = (
            trials["stimulus"].fillna(0).to_numpy(float) if coding.sees_stimulus else np.zeros(len(trials))
        )
        return Choices(
            np.diff(trials["episode"].to_numpy(), prepend=-1) != 0,
            stimulus / coding.stimulus_unit,
            trials["choice"].fillna(-1).to_numpy(np.int64).copy(),
            ((trials["reward"] - coding.reward_zero) / coding.reward_unit).fillna(0).to_numpy(float).copy(),
            len(coding.options),
            coding.sees_stimulus,
        )

    def in_own_units(self) -> "Animals":
        """With the strongest stimulus and the mean win as units, whatever numbers the lab wrote for them."""
        rewards = self.trials["reward"].dropna()
        losses = rewards <= 0
        if losses.nunique() == 1 and rewards.nunique() > 1:
            # Outcomes that all lie on one side of 0 are parted at their mean.
            losses = rewards <= rewards.mean()
        zero = float(rewards[losses].max()) if losses.any() else 0.0
        unit = float(wins.mean()) - zero if len(wins := rewards[rewards > zero]) else 1.0
        strongest = float(self.trials["stimulus"].abs().max()) if self.coding.sees_stimulus else 1.0
        coding = replace(
            self.coding, stimulus_unit=strongest if strongest > 0 else 1.0, reward_zero=zero, reward_unit=unit
        )
        note = (
            f"An outcome above {zero:g} is a win. The models count {zero:g} as 0, and {zero + unit:.4g} as 1."
        )
        return replace(self, coding=coding, assumptions=[*self.assumptions, note])


def read_animals(
    source: Source, options: TableOptions | None, by: Sequence[str], coding: Coding | None = None
) -> Animals:
    """Each subject is a group, unless ``by`` names other columns. ``coding`` is that of an earlier fit."""
    name, sequence = name_of(source), read_sequence(source, options)
    sequence.require_plain_choice()
    trials = sequence.trials.rename_axis("row").reset_index()
    if len(trials) > MOST_TRIALS:
        raise InputError(
            f"{name} has {len(trials):,} trials, and the limit is {MOST_TRIALS:,}. Choose some with --where."
        )
    notes = list(sequence.assumptions)
    _check_choices(name, trials)
    trials["reward"] = _rewards(name, trials, notes)
    trials["choice"] = trials["choice"].where(trials["responded"])
    if coding is None:
        options_seen = [*sequence.options, UNCHOSEN][: max(2, len(sequence.options))]
        coding = Coding(options_seen, "stimulus" in trials)
    else:
        _recode(name, sequence, trials, coding)
    if coding.sees_stimulus:
        _check_stimuli(name, trials)
    elif "strength" in trials:
        notes.append("The side that the evidence favours is not known, so the models see no stimulus.")
    if (missed := int((~trials["responded"]).sum())) > 0:
        notes.append(f"From {counted(missed, 'trial')} with no response, the models learn nothing.")
    return Animals(name, sequence, trials, _groups(sequence, trials, by, notes), coding, notes)


def _check_choices(name: str, trials: pd.DataFrame) -> None:
    if "choice" not in trials:
        raise InputError(
            f"{name} tells whether each trial was correct, but not which option was chosen, which a model of "
            "learning needs. Give --column choice=NAME, or the side of the stimulus as --column direction=NAME."
        )
    if not trials["responded"].any():
        raise InputError(f"{name} has no trial with a response.")


def _rewards(name: str, trials: pd.DataFrame, notes: list[str]) -> pd.Series:
    if "reward" in trials:
        return trials["reward"].where(trials["responded"])
    if "correct" not in trials:
        raise InputError(
            f"{name} has no outcomes to learn from. Give --column reward=NAME or --column correct=NAME."
        )
    notes.append(
        "There is no column of rewards, so a correct choice earns 1 and an error 0 (--column reward=NAME)."
    )
    if (unknown := trials["responded"] & trials["correct"].isna()).any():
        notes.append(f"Each of {counted(int(unknown.sum()), 'trial')} with no correct answer earns 0.5.")
    return trials["correct"].fillna(0.5).where(trials["responded"])


def _recode(name: str, sequence: TrialSequence, trials: pd.DataFrame, coding: Coding) -> None:
    """Put the choices in the fit's order of options."""
    known = {option.casefold(): place for place, option in enumerate(coding.options)}
    places = {
        own: known.get(sequence.options[own].casefold())
        for own in map(int, trials["choice"].dropna().unique())
    }
    for own, place in places.items():
        if place is None:
            raise InputError(
                f"{name} has the choice {shown(sequence.options[own])}, but the fit knows only "
                f"{shown_list(coding.options)}."
            )
    if coding.sees_stimulus and "stimulus" not in trials:
        raise InputError(
            f"The fit was to trials with a stimulus, and {name} has none. Give --column stimulus=NAME."
        )
    trials["choice"] = trials["choice"].map(places).astype(float)
    if "stimulus" in trials and any(own != place for own, place in places.items()):
        trials["stimulus"] = 0.0 - trials["stimulus"]


def _check_stimuli(name: str, trials: pd.DataFrame) -> None:
    if (unknown := trials["responded"] & trials["stimulus"].isna()).any():
        raise InputError(
            f"{name}, row {trials['row'][unknown].iloc[0]}: the side of the stimulus is not known, on a trial with a "
            f"response ({counted(int(unknown.sum()), 'such row')}). Give it as --column direction=NAME."
        )


def _groups(
    sequence: TrialSequence, trials: pd.DataFrame, by: Sequence[str], notes: list[str]
) -> dict[str, np.ndarray]:
    keys = trials.filter(["subject", "session", "block", "condition"])
    if by:
        found = sequence.found.reset_index(drop=True)
        keys = found.assign(**{role: keys[role] for role in keys if not named_columns(found.columns, role)})
    elif "subject" in keys:
        by = ["subject"]
    episodes, groups = trials["episode"].to_numpy(), {}
    for name, index in group_rows(keys, by, "--by", MOST_GROUPS).items():
        rows = index.to_numpy()
        groups[name or EVERYONE] = rows[np.argsort(episodes[rows], kind="stable")]
    if sum(np.unique(episodes[rows]).size for rows in groups.values()) > np.unique(episodes).size:
        notes.append("--by parts the trials of a session. Each group's model sees its own trials alone.")
    return groups
