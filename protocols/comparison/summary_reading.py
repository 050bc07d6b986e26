"""A table as `summarize` reads it: as a sequence, and as dots trials too if it is that."""

from contextlib import suppress

import pandas as pd

from populations.errors import InputError
from protocols.comparison.behaviour import Behaviour, Describer
from protocols.recordings.parsing.column_names import named_columns
from protocols.recordings.parsing.columns import find_columns
from protocols.recordings.parsing.groups import group_rows
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.sequence import TrialSequence, sequence_of
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import asks_for_spikes, may_hold_spikes, spikes_of
from protocols.recordings.tables import Source
from protocols.recordings.trials import TrialTable, UnscoredError, lacking_roles, trials_of

MOST_GROUPS = 1000


class Reading:
    """Coherences with reaction times are summarised as `compare` and `fit` see them, in ``dots``.

    What the sequence adds to those, such as sessions or confidence, is left out if it cannot be read.
    """

    def __init__(self, table: Table, source: Source, spikes: SpikeOptions) -> None:
        columns, timed = find_columns(table.with_roles(ROLES)), None
        if asks_for_spikes(table, spikes):
            timed = trials_of(table)
        elif not lacking_roles(columns) and ("coherence" in columns or may_hold_spikes(table, source)):
            with suppress(UnscoredError):
                timed, table = trials_of(attempt := table.with_roles(ROLES)), attempt
        self.dots: TrialTable | None = timed if "coherence" in columns else None
        self.rows = table.rows
        self.describer: Describer | None = None
        self.evidence: str | None = None
        try:
            sequence = sequence_of(table.with_roles(ROLES))
        except InputError as error:
            if self.dots is None:
                raise
            table.assume(f"Only accuracy and reaction times are summarised. {error}")
        else:
            self.describer, self.evidence = Describer(sequence), sequence.evidence
            table.assumptions[:] = self.describer.assumptions
        if self.dots is None:
            self.rows, self.trials = sequence.trials.index, _with_own_columns(sequence)
        else:
            self.trials = self.dots.trials
        self.spikes = None if timed is None else spikes_of(table, timed, source, spikes)
        self.assumptions = table.assumptions

    def groups(self, by: list[str]) -> dict[str, pd.Index]:
        """Each group's rows, by their numbers in the file. A column goes by its name there, or by its role."""
        if not by:
            return {}
        trials = self.trials.set_axis(self.rows)
        if self.dots is not None:
            trials = _with_names(trials, ("choice", "direction"), self.dots.choices)
        if self.describer is not None:
            sequence = self.describer.sequence
            roles = _with_names(sequence.trials, ("choice", "better"), sequence.options)
            if self.dots is None:
                trials = trials.assign(**roles)
            trials = trials.join(roles[[name for name in roles if not named_columns(trials.columns, name)]])
        return group_rows(trials, by, "--by", MOST_GROUPS)

    def describe(self, rows: pd.Index | None) -> Behaviour:
        found = self.describer(rows) if self.describer else None
        if self.dots is None:
            assert found is not None
            return found
        dots = self.dots if rows is None else self.dots.part(pd.Index(self.rows.get_indexer(rows)))
        table, trials = dots.by_coherence(), dots.trials
        overall = {
            **(found.overall if found else {}),
            "trials": len(trials),
            "no_response": table["no_response"].sum(),
            "accuracy_overall": trials["correct"].mask(dots.unscored).mean(),
            "mean_rt": trials["rt"].mean(),
        }
        return Behaviour(table, found.curves if found else {}, overall)


def _with_own_columns(sequence: TrialSequence) -> pd.DataFrame:
    found = sequence.found.rename(columns=lambda name: f"{name} (file)" if name in sequence.trials else name)
    return sequence.trials.join(found).reset_index(drop=True)


def _with_names(trials: pd.DataFrame, columns: tuple[str, ...], options: list[str]) -> pd.DataFrame:
    names = dict(enumerate(options))
    return trials.assign(**{name: trials[name].map(names) for name in columns if names and name in trials})
