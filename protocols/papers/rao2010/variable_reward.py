"""A second circuit learns Eshel et al.'s Pavlovian task, and its dopamine neurons are set beside theirs."""

import numpy as np
import pandas as pd

from circuits.actor_critic import ActorCritic, ActorCriticParameters
from populations.basis import Basis
from populations.gpi_stn import PallidumParameters
from populations.parameters import PoolParameters
from populations.sensory import Sensory
from protocols.analysis.activity import Activity, SteppedRate, trains_by_neuron
from protocols.analysis.reward_size import CONDITION, cue_effect, reward_tables
from protocols.figures.rewards import reward_figure
from protocols.papers.rao2010.loops import from_scratch
from protocols.papers.rao2010.scores import restore_table, store_table
from protocols.papers.rao2010.sections import number
from protocols.papers.rao2010.settings import ConditioningSettings
from protocols.recordings import eshel
from protocols.runs.record import Run, Traces
from protocols.runs.report import Comparison, Section
from protocols.runs.rig import Rig
from protocols.tasks.cued_rewards import CuedRewardTask
from protocols.tasks.trial_task import RecordParameters, Schedule

FOLDER = "variable_reward"
UNLIMITED = 10**9  # steps; the test trials are few, and all are needed


def learn_variable_rewards(settings: ConditioningSettings, rig: Rig) -> dict[str, float]:
    """Returns scores, and leaves traces in `FOLDER`. LIP tracks the time since the cue."""
    own = settings.variable_reward
    record = RecordParameters(
        probe_trials=own.test_trials,
        raster_trials=own.test_trials,
        probe_steps=UNLIMITED,
        raster_steps=UNLIMITED,
    )
    schedule = Schedule(
        train_trials=own.train_trials, test_trials=own.test_trials, annealing=1, record=record
    )
    unwatched = PoolParameters(explicit=0)
    parameters = ActorCriticParameters(
        lip=settings.lip.but(explicit=0),
        striatum=settings.striatum.but(explicit=0, centre_rate=0),
        dopamine=own.dopamine,
        critic=own.critic,
        actor=settings.actor.but(rate=0),
        pallidum=PallidumParameters(gpi=unwatched, stn=unwatched),
        lesion=settings.lesion,
    )
    with rig.building(own.step), from_scratch(rig):
        task = CuedRewardTask(schedule, own, own.step)
        senses = Sensory(
            settings.mt.but(explicit=0),
            symbol=task.symbol,
            symbols=2,
            level=rig.level,
            lesion=settings.lesion.mt,
        )
        circuit = ActorCritic(
            parameters,
            world=task.world,
            evidence=senses.output,
            model=task.belief_model(),
            striatum=Basis.at(np.eye(own.delay + 1), settings.basis.variance),
            actions=1,
            level=rig.level,
        )
        probes = {"value [reward]": circuit.critic.value, "dopamine [reward]": circuit.dopamine.output}
        experiment = rig.compile(task, senses, circuit, probes=probes)
    events = task.events(rig.run(experiment, animal=1, keep=FOLDER))
    activity, units = _dopamine_activity(rig.traces, settings)
    store_table(rig.traces, f"{FOLDER}/events", events)
    everyone = events.merge(pd.DataFrame({"unit": range(units)}), how="cross")
    tables = reward_tables(everyone, activity)
    for name, table in tables.items():
        store_table(rig.traces, f"{FOLDER}/{name}", table)
    return eshel_metrics(tables["responses"], eshel.SUMMARY.tables()["responses"])


def _dopamine_activity(traces: Traces, settings: ConditioningSettings) -> tuple[Activity, int]:
    """The explicit neurons' spikes if there are any, or else the mean rate of the pool."""
    own, spikes = settings.variable_reward, traces.under(f"{FOLDER}/spikes/dopamine")
    if spikes:
        units = spikes["channel_of_neuron"].size
        return trains_by_neuron(spikes["time"], spikes["neuron"], units), units
    probe = traces.under(f"{FOLDER}/probe")
    rate = own.dopamine.baseline * (
        1 - settings.lesion.dopamine + probe["dopamine"] / own.dopamine.error_scale
    )
    return SteppedRate(rate, probe["time"][0], own.step), 1


def eshel_metrics(model: pd.DataFrame, recorded: pd.DataFrame) -> dict[str, float]:
    """Scores of two `responses` tables. A gain and an offset are fitted to uncued rewards, and scored on cued ones."""
    both = model.merge(recorded, on=CONDITION, suffixes=("_model", ""))
    cued, uncued = both[both["cued"]], both[~both["cued"]]
    gain = offset = r2 = correlation = np.nan
    if len(cued) > 2 and len(uncued) > 2 and np.ptp(uncued["evoked_model"]) > 1e-9:
        gain, offset = np.polyfit(uncued["evoked_model"], uncued["evoked"], 1)
        r2 = 1 - np.mean((offset + gain * cued["evoked_model"] - cued["evoked"]) ** 2) / np.var(
            cued["evoked"]
        )
        correlation = both["evoked_model"].corr(both["evoked"])
    return {
        "eshel_correlation": correlation,
        "eshel_cued_r2": r2,
        "fitted_eshel_gain": gain,
        "fitted_eshel_offset": offset,
        "cue_effect": cue_effect(model).mean(),
        "cue_effect_recorded": cue_effect(recorded).mean(),
    }


def compare_with_eshel(run: Run) -> Comparison:
    model = {name: restore_table(run.traces, f"{FOLDER}/{name}") for name in ("responses", "averages")}
    recorded = eshel.SUMMARY.tables()
    metrics, own = eshel_metrics(model["responses"], recorded["responses"]), run.parameters[FOLDER]
    spiking = f"{FOLDER}/spikes/dopamine/time" in run.traces
    name = f"{model['responses']['units'].max()} model neurons" if spiking else "Model, mean rate"
    shown = {key: number(value) for key, value in metrics.items()}
    text = (
        f"A second circuit, made of the same parts, learned for {own['train_trials']:,} trials that a cue is followed "
        f"by a reward {own['delay'] * own['step']:g} s later, of a size that the cue does not tell. Other rewards "
        "come with no cue. Lesions apply to this circuit too; perturbations and stored weights do not. A cue lowers "
        f"the response to a reward by {shown['cue_effect']} spikes/s in the model, and by "
        f"{shown['cue_effect_recorded']} in the mice.\n\nNothing in the figure was fitted, but the default baseline "
        "and error scale are round numbers near the recording's. Over the conditions that both have, the responses "
        f"correlate at {shown['eshel_correlation']}. With a gain and an offset fitted to the uncued responses, R² on "
        f"the cued ones is {shown['eshel_cued_r2']}. The model's reward is the size to the power "
        f"{own['utility_power']:g}; the recorded responses grow less than in proportion to it.\n\nResponses are over "
        f"600 ms, less the baseline; bars are standard errors over neurons. {eshel.SUMMARY.origin()}"
    )
    figure = reward_figure({name: model, "40 recorded neurons": recorded})
    return Comparison(metrics, [Section("reward_sizes", "Seven reward sizes, cued and uncued", text, figure)])
