"""A dots run beside a user's trials and spikes, through the analysis that the monkeys' data go through."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.behaviour import Timing
from protocols.analysis.lip import lip_tables
from protocols.analysis.matching import BehaviourMatch, match_behaviour, match_lip
from protocols.comparison.dopamine import compare_dopamine
from protocols.comparison.result import ComparisonResult
from protocols.comparison.sections import behaviour_section, lip_section
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import SpikeTable, read_recording
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of
from protocols.runs.record import Run

DOTS_COLUMNS = {"phase", "coherence", "choice", "correct", "steps"}
PROBES = {"lip": {"belief", "lip"}, "dopamine": {"dopamine"}}
MOST_COHERENCES = 100


def is_dots_run(run: Run) -> bool:
    return set(run.trials.columns) >= DOTS_COLUMNS


def compare_dots_file(
    run: Run, source: Source, options: TableOptions | None, spike_options: SpikeOptions
) -> ComparisonResult:
    table, spikes = read_recording(source, options, spike_options)
    recorded, notes = table.by_coherence(), table.assumptions
    if len(recorded) > MOST_COHERENCES:
        raise InputError(
            f"{name_of(source)} has {len(recorded):,} different coherences, and a run has at most "
            f"{MOST_COHERENCES}. Group them into levels first."
        )
    if not recorded["trials"].any():
        raise InputError(f"{name_of(source)} has no trial with a response, so there is nothing to compare.")
    behaviour = match_behaviour(run.test_trials, recorded[recorded["trials"] > 0])
    shared = recorded["coherence"].round(6).isin(behaviour.model["coherence"].round(6))
    if not shared.all():
        every = ",".join(f"{each:.6g}" for each in recorded["coherence"])
        notes.append(
            f"The run has {shared.sum()} of the file's {counted(len(shared), 'coherence')}, and only those "
            f"are scored. To score all, run it with --set coherences={every}."
        )
    origin = f"Data: {name_of(source)}."
    parts = [
        ComparisonResult(
            behaviour.metrics()
            | {
                "trials": len(table.trials),
                "no_response": recorded["no_response"].sum(),
                "shared_coherences": recorded["coherence"][shared].to_numpy(),
            },
            [behaviour_section(behaviour, "Recorded", origin)],
            tables={
                "behaviour_recorded": recorded,
                "behaviour_model": _timed(behaviour.model, behaviour.timing),
            },
        )
    ]
    if spikes is not None:
        if obstacle := _obstacle(run, spikes):
            if spike_options.given:
                raise InputError(obstacle)
            notes.append(f"The spikes were not compared. {obstacle}")
        else:
            parts.append(_compare_spikes(run, spikes, behaviour, origin))
    return ComparisonResult(
        {name: value for part in parts for name, value in part.metrics.items()},
        [section for part in parts for section in part.sections],
        notes,
        {name: each for part in parts for name, each in part.tables.items()},
    )


def _timed(model: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    """The model's table with its times in seconds, as the recorded one has them, beside those in steps."""
    for kind in ("correct", "error"):
        steps, sem = model[f"rt_{kind}"], model[f"rt_{kind}_sem"]
        model = model.assign(
            **{f"steps_{kind}": steps, f"rt_{kind}": timing(steps), f"rt_{kind}_sem": timing.step * sem}
        )
    return model


def _obstacle(run: Run, spikes: SpikeTable) -> str | None:
    if spikes.region is None:
        return "The trials have no choice, which LIP averages need. For dopamine neurons, give --region dopamine."
    probe = run.traces.under("probe")
    if not np.isin(probe.get("trial", ()), run.test_trials["trial"]).any():
        return "The run has no traces of its test trials. Run it again with a higher record.probe_trials."
    if not PROBES[spikes.region] & set(probe):
        return f"The circuit of {run.protocol} has no {spikes.region} population to set beside these neurons."
    return None


def _compare_spikes(run: Run, spikes: SpikeTable, behaviour: BehaviourMatch, origin: str) -> ComparisonResult:
    probe, name = run.traces.under("probe"), counted(spikes.trains["unit"].nunique(), "recorded unit")
    trials, timing, remark = run.test_trials, behaviour.timing, ""
    if spikes.region == "dopamine":
        if not np.isfinite(timing.step):
            timing = Timing(run.parameters.get("step", 0.01), 0)
        return compare_dopamine(trials, probe, timing, spikes, name)
    if "belief" not in probe:
        # The bounded accumulator counts its steps in spikes, but is traced once a tick.
        trials = trials.assign(steps=(trials["decision_time"] / run.parameters["step"]).round().astype(int))
        probe, timing = {**probe, "belief": probe["lip"]}, match_behaviour(trials, behaviour.recorded).timing
        remark = "Here the belief is LIP's output, urgency included, and a step is one tick of the circuit."
    lip = match_lip(trials, probe, timing, lip_tables(spikes.trains, spikes.activity))
    tables = {f"lip_recorded_{align}": lip.recorded[align] for align in ("dots", "saccade")}
    tables |= {f"lip_model_{align}": table for align, table in lip.model.items()}
    return ComparisonResult(lip.metrics(), [lip_section(lip, name, origin, remark)], tables=tables)
