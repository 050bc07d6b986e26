"""A replay beside a recording of the same trials. docs/regression.md gives the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.comparison.regression.design import design_for
from protocols.comparison.regression.fits import SCHEMES, fit_response
from protocols.comparison.regression.scores import gains_in_words, regressor_table, scores_of, table_by
from protocols.comparison.regression.sections import overview, response_section
from protocols.comparison.result import ComparisonResult
from protocols.recordings.neural.reading import Recorded
from protocols.recordings.neural.response import Response
from protocols.recordings.parsing.cell_values import printable
from protocols.runs.replays.record import Replay


def regress(replay: Replay, recorded: Recorded) -> ComparisonResult:
    designs = {event: design_for(replay, event) for event in {each.event for each in recorded.responses}}
    fits, failures = [], []
    for response in recorded.responses:
        try:
            fits.append(fit_response(response, designs[response.event], replay.trials))
        except InputError as error:
            failures.append(str(error))
    if not fits:
        raise InputError(failures[0])
    scores = {each.response.name: scores_of(each) for each in fits}
    tables = {
        "coefficients": regressor_table(scores),
        "subjects": pd.concat([table_by(each, ["subject"]) for each in fits], ignore_index=True),
    }
    if of_units := [each for each in fits if each.response.unit is not None]:
        tables["units"] = pd.concat(
            [table_by(each, ["subject", "unit"]) for each in of_units], ignore_index=True
        )
    tables["responses"] = pd.concat([_measured(each.response, replay) for each in fits], ignore_index=True)
    kind = "unit" if of_units else "subject"
    sections = [overview(scores, tables[f"{kind}s"], kind)] + [
        response_section(number, each, scores[each.response.name], replay.trials)
        for number, each in enumerate(fits, 1)
    ]
    schemes = [
        text for name, text in SCHEMES.items() if any(name in each["folds"] for each in scores.values())
    ]
    notes = [
        *recorded.assumptions,
        *_unrecorded(replay, recorded),
        *failures,
        *(note for each in fits for note in each.notes),
        " ".join([f"Each {kind} is fitted apart.", *schemes]),
    ]
    metrics = {"model": replay.model, "recording": recorded.kind, "responses": scores}
    return ComparisonResult(metrics, sections, notes, tables)


def _unrecorded(replay: Replay, recorded: Recorded) -> list[str]:
    count = len(replay.trials)
    lacking = count - len(np.unique(np.concatenate([each.trial for each in recorded.responses])))
    return [f"The recording has nothing for {lacking:,} of the replay's {count:,} trials."] if lacking else []


def _measured(response: Response, replay: Replay) -> pd.DataFrame:
    """The values that were regressed, for an analysis of one's own."""
    units = {} if response.unit is None else {"unit": response.unit}
    rows = replay.trials["row"].to_numpy()[response.trial]
    return pd.DataFrame(
        {"response": response.name, **units, "position": response.trial, "row": rows, "value": response.value}
    )


def headline(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """The few scores that a terminal shows."""
    shown = {}
    for name, own in metrics["responses"].items():
        lines = {key: own[key] for key in ("event", "units", "trials", "sessions") if key in own}
        lines |= {key: own[key] for key in ("r2_baseline", "r2_model", "r2_both")}
        leading = own["leading"]
        shown[printable(name)] = (
            lines | gains_in_words(own) | {"leading": leading, leading: own["single"][leading]}
        )
    return shown
