"""A dots run beside a user's trials and spikes, through the analysis that the monkeys' data go through."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.behaviour import Timing, by_coherence
from protocols.analysis.lip import lip_tables
from protocols.analysis.lip_neurons import neuron_tables
from protocols.analysis.matching import BehaviourMatch, match_behaviour, match_lip
from protocols.comparison.dopamine import compare_dopamine
from protocols.comparison.dopamine_spikes import compare_dopamine_spikes
from protocols.comparison.electrode import has_timed_spikes
from protocols.comparison.lip_neurons import match_neurons
from protocols.comparison.neuron_sections import neuron_sections
from protocols.comparison.real_time import behaviour_errors, error_slowing, in_real_time, real_time_section
from protocols.comparison.result import ComparisonResult
from protocols.comparison.sections import behaviour_section, lip_section
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import SpikeTable, read_recording
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of
from protocols.runs.record import Run

DOTS_COLUMNS = {"phase", "coherence", "choice", "correct"}
OPT_OUT_COLUMNS = {"duration", "offered", "sure"}
PROBES = {"lip": {"belief", "lip"}, "dopamine": {"dopamine"}}
MOST_COHERENCES = 100


def is_dots_run(run: Run) -> bool:
    """Whether the circuit decided when to stop, as in the reaction-time task."""
    columns = set(run.trials.columns)
    timed = "steps" in columns or in_real_time(run.trials)
    return timed and columns >= DOTS_COLUMNS and not columns >= OPT_OUT_COLUMNS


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
    shared = recorded["coherence"].round(6).isin(run.test_trials["coherence"].round(6))
    if not shared.all():
        every = ",".join(f"{each:.6g}" for each in recorded["coherence"])
        notes.append(
            f"The run has {shared.sum()} of the file's {counted(len(shared), 'coherence')}, and only those "
            f"are scored. To score all, run it with --set coherences={every}."
        )
    origin, answered = f"Data: {name_of(source)}.", recorded[recorded["trials"] > 0]
    parts = [
        _compare_behaviour(run.test_trials, answered, origin),
        ComparisonResult(
            {
                "trials": len(table.trials),
                "no_response": recorded["no_response"].sum(),
                "shared_coherences": recorded["coherence"][shared].to_numpy(),
            },
            tables={"behaviour_recorded": recorded},
        ),
    ]
    if spikes is not None:
        if obstacle := _obstacle(run, spikes):
            if spike_options.given:
                raise InputError(obstacle)
            notes.append(f"The spikes were not compared. {obstacle}")
        else:
            parts += _compare_spikes(run, spikes, answered, origin)
    return ComparisonResult(
        {name: value for part in parts for name, value in part.metrics.items()},
        [section for part in parts for section in part.sections],
        notes,
        {name: each for part in parts for name, each in part.tables.items()},
    )


def _compare_behaviour(trials: pd.DataFrame, recorded: pd.DataFrame, origin: str) -> ComparisonResult:
    if in_real_time(trials):
        model = by_coherence(trials)
        slowing = {"error_slowing": error_slowing(model), "error_slowing_recorded": error_slowing(recorded)}
        metrics = behaviour_errors(model, recorded) | slowing
        section = real_time_section(model, recorded, "Recorded", origin)
    else:
        match = match_behaviour(trials, recorded)
        model, metrics = _timed(match.model, match.timing), match.metrics()
        section = behaviour_section(match, "Recorded", origin)
    return ComparisonResult(metrics, [section], tables={"behaviour_model": model})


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
    if in_real_time(run.trials):
        if has_timed_spikes(run.trials, run.traces, spikes.region):
            return None
        return f"The run has no {spikes.region} spikes to set beside these neurons."
    probe = run.traces.under("probe")
    if not np.isin(probe.get("trial", ()), run.test_trials["trial"]).any():
        return "The run has no traces of its test trials. Run it again with a higher record.probe_trials."
    if not PROBES[spikes.region] & set(probe):
        return f"The circuit of {run.protocol} has no {spikes.region} population to set beside these neurons."
    return None


def _compare_spikes(
    run: Run, spikes: SpikeTable, recorded: pd.DataFrame, origin: str
) -> list[ComparisonResult]:
    """A circuit that counts steps is compared by its traces, and any circuit by the LIP spikes that it has."""
    name, parts = counted(spikes.trains["unit"].nunique(), "recorded unit"), []
    if not in_real_time(run.trials):
        parts.append(_compare_traces(run, spikes, match_behaviour(run.test_trials, recorded), name, origin))
    elif spikes.region == "dopamine":
        parts.append(compare_dopamine_spikes(run.test_trials, run.traces, spikes, name))
    if spikes.region == "lip" and has_timed_spikes(run.trials, run.traces, "lip"):
        parts.append(_compare_lip_neurons(run, spikes, name, origin))
    return parts


def _compare_lip_neurons(run: Run, spikes: SpikeTable, name: str, origin: str) -> ComparisonResult:
    recorded = lip_tables(spikes.trains, spikes.activity) | neuron_tables(spikes.trains, spikes.activity)
    match = match_neurons(run.test_trials, run.traces, recorded, run.parameters.get("directions", 2))
    metrics = match.metrics()
    tables = {f"lip_recorded_{kind}": recorded[kind] for kind in match.model}
    if not match.obstacle:
        tables |= {f"lip_neurons_{kind}": table for kind, table in match.model.items()}
    return ComparisonResult(metrics, neuron_sections(match, metrics, name, origin), tables=tables)


def _compare_traces(
    run: Run, spikes: SpikeTable, behaviour: BehaviourMatch, name: str, origin: str
) -> ComparisonResult:
    probe = run.traces.under("probe")
    trials, timing, remark = run.test_trials, behaviour.timing, ""
    if spikes.region == "dopamine":
        if not np.isfinite(timing.step):
            timing = Timing(run.parameters.get("step", 0.01), 0)
        return compare_dopamine(trials, probe, timing, spikes, name, run)
    if "belief" not in probe:
        # The bounded accumulator counts its steps in spikes, but is traced once a tick.
        trials = trials.assign(steps=(trials["decision_time"] / run.parameters["step"]).round().astype(int))
        probe, timing = {**probe, "belief": probe["lip"]}, match_behaviour(trials, behaviour.recorded).timing
        remark = "Here the belief is LIP's output, urgency included, and a step is one tick of the circuit."
    lip = match_lip(trials, probe, timing, lip_tables(spikes.trains, spikes.activity))
    tables = {f"lip_recorded_{align}": lip.recorded[align] for align in ("dots", "saccade")}
    tables |= {f"lip_model_{align}": table for align, table in lip.model.items()}
    return ComparisonResult(lip.metrics(), [lip_section(lip, name, origin, remark)], tables=tables)
