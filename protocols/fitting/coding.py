"""A user's trials in the bound model's terms: an amount or a level of evidence, a direction, an outcome and a time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.datasets import named_dataset
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.sequence import TrialSequence, read_sequence
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of

MOST_LEVELS = 12  # each with a drift of its own
ONLY_LEVEL = "all"
LEARNING_MODELS = "belief-td, context-belief, modular-striatum, q-learning or history"
UNUSED_ROLES = ("reward", "better", "confidence", "session", "block", "trial", "feedback")


def read_timed_choices(source: Source, options: TableOptions | None) -> TrialSequence:
    options = options or TableOptions()
    # A flaw in a column that this model never reads must not stop it. Only a reward can stand in for an outcome.
    unused = {role: "" for role in UNUSED_ROLES if role not in (*options.units, *options.missing)}
    try:
        sequence = read_sequence(source, replace(options, columns=unused | dict(options.columns)))
    except InputError:
        sequence = None
    if sequence is None or "correct" not in sequence.trials:
        sequence = read_sequence(source, options)
    if "rt" not in sequence.trials:
        raise InputError(
            f"{name_of(source)} has no reaction times, which the bound model needs. If it has, name their column "
            f"with --column rt=NAME. To fit the choices alone, give --model with {LEARNING_MODELS}."
        )
    sequence.require_plain_choice()
    if named_dataset(source) == "palmer2005":
        trials = sequence.trials
        trials["choice"] = trials["choice"].mask(trials["strength"] == 0)
        sequence.assumptions.append(
            "The choices at 0% are not the subjects' own, so only the times count there."
        )
    return sequence


@dataclass(frozen=True)
class Coding:
    """How the fitted table is coded, and so the test table too.

    ``sides`` are the two options, if the table tells them apart. Evidence is proportional to its strength over
    ``scale``, or with no scale each level has its own. ``by_choice`` says that no answer is known to be right, so
    that the second option stands in for the correct one.
    """

    sides: tuple[str, ...]
    scale: float | None
    by_choice: bool

    @classmethod
    def chosen(cls, sequence: TrialSequence, evidence: str | None, name: str) -> Self:
        trials = sequence.trials
        by_choice = not {"correct", "stimulus"} & set(trials)
        if by_choice and len(sequence.options) > 2:
            raise InputError(
                f"{name} has {len(sequence.options)} options, and the bound model has two. Name the column of "
                "outcomes with --column correct=NAME, or give --model."
            )
        sided = by_choice or ("stimulus" in trials and len(sequence.options) <= 2)
        sides = tuple(sequence.options or ("negative", "positive")) if sided else ()
        if evidence == "proportional" and ("strength" not in trials or by_choice):
            raise InputError(
                f"--evidence proportional needs a strength of evidence and a right answer, which {name} does not "
                "give. Name their columns with --column level=NAME and --column correct=NAME."
            )
        if evidence == "each" or "strength" not in trials:
            return cls(sides, None, by_choice)
        if sequence.evidence != "level":
            if by_choice:
                raise InputError(
                    f"{name} does not say which choice was right, since its {sequence.evidence} has no sign. Give "
                    "--column correct=NAME or --column direction=NAME, or fit each level's drift with --evidence each."
                )
            return cls(sides, 1.0, False)
        if by_choice or (evidence is None and trials["strength"].nunique() <= MOST_LEVELS):
            return cls(sides, None, by_choice)
        return cls(sides, float(trials["strength"].max()) or 1.0, False)

    def notes(self, sequence: TrialSequence) -> list[str]:
        notes, columns = [], sequence.columns
        if self.sides:
            notes.append(
                f"The first option is {shown(self.sides[0])} and the second {shown(self.sides[1])}. A positive "
                f"{'drift' if self.by_choice else 'side_bias'} favours the second."
            )
        if self.scale is None and not {"strength", "condition"} & set(sequence.trials):
            notes.append(
                "No column gives the evidence, so all trials share one drift (--column coherence=NAME)."
            )
        elif self.scale is None:
            column = columns.get(str(sequence.evidence)) or columns.get("condition")
            notes.append(
                f"Each level of {shown(column) if column else 'evidence'} has its own drift (--evidence)."
            )
        elif sequence.evidence == "level":
            notes.append(
                f"Evidence is proportional to the level, and {self.scale:g} counts as 100% (--evidence)."
            )
        return notes

    def coded(self, sequence: TrialSequence, name: str) -> pd.DataFrame:
        """`coherence` or `level`, `direction`, `correct` and `rt`, as `Cells` reads them. Each is NaN if unknown."""
        trials = sequence.trials
        known = trials.reindex(columns=["choice", "stimulus", "strength", "correct"]).astype(float)
        choice, stimulus, correct = known["choice"], known["stimulus"], known["correct"]
        if self._is_reversed(sequence, name):
            choice, stimulus = 1 - choice, -stimulus
        if self.by_choice:
            self._require("choice" in trials, "choices", name)
            direction, correct = pd.Series(1.0, trials.index), choice
        else:
            self._require(bool({"correct", "stimulus"} & set(trials)), "outcomes", name)
            direction = (stimulus > 0).astype(float).where(stimulus.abs() > 0)
            if self.scale is None and sequence.evidence == "level":  # 0 may be a level like any other
                direction = direction.fillna(choice.where(correct == 1, 1 - choice).where(correct.notna()))
            direction = direction.mask(direction.isna() & (stimulus == 0) & choice.notna(), 1.0)
            correct = (choice == direction).astype(float).where((choice + direction).notna(), correct)
            # With no evidence and no side, either outcome is as likely as the other.
            correct = correct.mask(correct.isna() & (known["strength"] == 0), 1.0)
        if self.scale is None:
            evidence = {"level": _levels(trials)}
        else:
            self._require("strength" in trials, "a strength of evidence", name)
            evidence = {"coherence": (known["strength"] / self.scale).round(6)}
        rt = trials["rt"].where(trials["responded"] & correct.notna())
        return pd.DataFrame(
            evidence
            | {
                "direction": direction if self.sides else np.nan,
                "correct": correct.where(rt.notna()),
                "rt": rt,
            }
        )

    def _is_reversed(self, sequence: TrialSequence, name: str) -> bool:
        if not self.sides or len(sequence.options) != 2:
            return False
        ours, theirs = ([each.casefold() for each in names] for names in (self.sides, sequence.options))
        if not set(ours) & set(theirs) and ["negative", "positive"] not in (ours, theirs):
            raise InputError(
                f"The options of {name} are {shown_list(sequence.options)}, but those of the fitted trials are "
                f"{shown_list(self.sides)}."
            )
        return ours[0] == theirs[1] or ours[1] == theirs[0]

    @staticmethod
    def _require(present: bool, what: str, name: str) -> None:
        if not present:
            raise InputError(f"The fitted trials have {what}, so {name} needs a column for that too.")


def blank_level(sequence: TrialSequence) -> bool:
    """Whether the level 0 is known to carry no evidence for either side."""
    trials = sequence.trials
    if "strength" not in trials or not {"correct", "stimulus"} & set(trials):
        return False
    at_zero = trials[(trials["strength"] == 0) & trials["responded"]]
    return sequence.evidence != "level" or "correct" not in at_zero or bool(at_zero["correct"].isna().all())


def _levels(trials: pd.DataFrame) -> pd.Series:
    """Names, in order of strength or of the file."""
    if "strength" in trials:
        names = {value: f"{value:g}" for value in np.unique(trials["strength"].dropna())}
        return trials["strength"].map(names).astype(pd.CategoricalDtype(list(dict.fromkeys(names.values()))))
    if "condition" in trials:
        return trials["condition"].astype("category").cat.rename_categories(str)
    return pd.Series(ONLY_LEVEL, trials.index, dtype="category")
