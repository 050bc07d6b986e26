"""Training value networks, sweeping them, and putting one into Brian2."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from circuits.belief_critic import BeliefCritic, RecurrentCritic
from circuits.lesions import CriticLesions
from circuits.value_rnn.passes import network_activity
from circuits.value_rnn.pool import train_networks
from circuits.value_rnn.training import TrainedNetwork
from circuits.workers import usable_cores
from populations.errors import InputError
from populations.gru_weights import GRUWeights
from protocols.papers.hennig2023.assay import Assay
from protocols.papers.hennig2023.loop import exact_weights, senses_of
from protocols.papers.hennig2023.portraits import FOLLOWED
from protocols.papers.hennig2023.responses import by_size
from protocols.papers.hennig2023.rnn_settings import INPUTS, RNNSettings, Stream
from protocols.runs.memory import require_memory
from protocols.runs.rig import Experiment, Rig
from protocols.tasks.designs import ODOUR, STEP, Design
from protocols.tasks.pavlovian import PavlovianTask
from protocols.tasks.trial_task import Schedule

STEPS_PER_TRIAL = 32  # a little over the mean
SHOWN_RESERVOIR_UNITS = 20

Networks = dict[int, list[TrainedNetwork]]  # by number of units


def train_all(settings: RNNSettings, rig: Rig) -> Networks:
    """The main networks, and those of the sweep over units."""
    counts = dict.fromkeys(settings.sweep.hidden, settings.swept_networks) | {
        settings.hidden: settings.networks
    }
    _check_memory(settings, counts)
    places = [(units, number) for units, count in counts.items() for number in range(count)]
    starts = [_start(settings, rig, number, units) for units, number in places]
    trained = [TrainedNetwork(start, np.empty(0)) for start in starts]
    if settings.train_trials and settings.training.epochs:
        jobs = [
            settings.job(rig.seed, number, start) for (_, number), start in zip(places, starts, strict=True)
        ]
        with rig.progress(f"Training {len(jobs)} networks", len(jobs)) as advance:
            trained = train_networks(jobs, settings.jobs, advance)
    return {
        size: [each for (units, _), each in zip(places, trained, strict=True) if units == size]
        for size in counts
    }


def _start(settings: RNNSettings, rig: Rig, number: int, units: int) -> GRUWeights:
    if rig.start_weights is None or units != settings.hidden:
        return settings.untrained(rig.seed, number, units)
    stored = [rig.start_weights.get(f"gru{number}/{field.name}") for field in fields(GRUWeights)]
    arrays = [each for each in stored if each is not None]
    if len(arrays) < len(stored) or GRUWeights(*arrays).units != units:
        raise InputError(
            f"The run to start from has no network {number + 1} of {units} units. Use a value-rnn run with the "
            "same `hidden`, and at least as many `networks`."
        )
    return GRUWeights(*arrays)


def _check_memory(settings: RNNSettings, counts: dict[int, int]) -> None:
    networks, width = sum(counts.values()), max(counts) + INPUTS + 1
    processes = min(settings.jobs or usable_cores(), networks)
    batch = min(settings.training.batch * settings.trials_per_episode, settings.train_trials)
    require_memory(
        {
            "train_trials or networks": settings.train_trials
            * STEPS_PER_TRIAL
            * (16 * networks + 80 * processes),
            "hidden or networks": 100 * sum(count * units**2 for units, count in counts.items()),
            "hidden, training.batch or jobs": processes * (2e8 + 20 * width * batch * STEPS_PER_TRIAL),
            "analysis.trials": settings.analysis.trials
            * STEPS_PER_TRIAL
            * 64
            * (width + settings.design.model.states),
        }
    )


def assay_all(settings: RNNSettings, rig: Rig, assay: Assay, networks: Networks) -> pd.DataFrame:
    """One row for each network and condition: its `sweep` and `point`, `kind`, `number`, and scores."""
    main, swept = settings.hidden, range(settings.swept_networks)

    def both(units: int, number: int) -> dict[str, GRUWeights]:
        return {
            "trained": networks[units][number].weights,
            "untrained": settings.untrained(rig.seed, number, units),
        }

    points: list[tuple[str, float, int, dict[str, GRUWeights]]]
    points = [("main", main, number, both(main, number)) for number in range(settings.networks)]
    points += [
        ("hidden", units, number, both(units, number)) for units in settings.sweep.hidden for number in swept
    ]
    points += [
        ("noise", noise, number, both(main, number)) for noise in settings.sweep.noise for number in swept
    ]
    points += [
        ("gain", gain, number, {"echo_state": reservoir(settings, rig.seed, number, gain)})
        for gain in settings.sweep.gains
        for number in swept
    ]
    rows: list[dict[str, Any]] = []
    known: dict[tuple[str, int], dict[str, float]] = {}
    repeats = {("hidden", main), ("noise", settings.analysis.noise)}
    with rig.progress("Analysing", len(points)) as advance:
        for done, (sweep, point, number, kinds) in enumerate(points, 1):
            for kind, network in kinds.items():
                if (sweep, point) in repeats:
                    scores = known[kind, number]
                elif sweep == "noise":
                    scores = assay.scores(network, number, point)
                else:
                    scores = assay.everything(network, number)
                known.setdefault((kind, number), scores)
                rows.append({"sweep": sweep, "point": point, "kind": kind, "number": number, **scores})
            advance(done)
    return pd.DataFrame(rows)


def reservoir(settings: RNNSettings, seed: int, number: int, gain: float) -> GRUWeights:
    random = Stream.RESERVOIR.random(seed, number)
    return GRUWeights.echo_state(
        settings.hidden, INPUTS, gain, random, per_gate=settings.sweep.orthogonal_per_gate
    )


def reservoir_responses(settings: RNNSettings, assay: Assay) -> np.ndarray:
    """Fig 8A-B: (gain, step, unit) after an odour, from rest."""
    rest = np.zeros(settings.hidden)
    networks = [reservoir(settings, assay.seed, 0, gain) for gain in settings.sweep.gains]
    return np.array(
        [assay.response(each, rest, ODOUR, FOLLOWED)[:, :SHOWN_RESERVOIR_UNITS] for each in networks]
    )


def intermediate_rewards(settings: RNNSettings, seed: int, networks: Sequence[GRUWeights]) -> dict[str, Any]:
    """S2 Fig: the networks meet sizes of reward that they were never trained on."""
    probe = Assay(settings, Design.blocks(intermediate=True), seed)
    return {
        "rpe_by_size": [
            by_size(probe.responses(probe.activity(each, number))) for number, each in enumerate(networks)
        ],
        "rpe_by_size_belief": by_size(probe.test.with_errors(probe.belief_errors)),
    }


def build_circuits(settings: RNNSettings, rig: Rig, network: GRUWeights) -> Experiment:
    """The GRU and the exact belief circuit in one Brian2 network, each with spiking dopamine neurons."""
    design = settings.design
    parameters = settings.circuit(design.has_blocks)
    schedule = Schedule(
        train_trials=0,
        test_trials=settings.test_trials,
        record=settings.record,
        perturbations=settings.perturbations,
    )
    with rig.building(STEP):
        task = PavlovianTask(schedule, design, signals=("rpe", "belief_rpe"))
        senses = senses_of(task, design, settings, rig.level)
        shared: dict[str, Any] = {
            "world": task.world,
            "senses": senses.output,
            "level": rig.level,
            "dopamine_level": "spiking",
        }
        learned = RecurrentCritic(parameters, observations=design.observations, network=network, **shared)
        exact = BeliefCritic(
            parameters.but(lesion=CriticLesions()), chain=design.model, prefix="belief_", **shared
        )
        task.note("rpe", learned.dopamine.output)
        task.note("belief_rpe", exact.dopamine.output)
        probes = {
            "symbol": task.symbol,
            "gru": learned.gru.activity,
            "value [reward]": learned.value,
            "belief_value [reward]": exact.value,
            "dopamine [reward]": learned.dopamine.output,
            "belief_dopamine [reward]": exact.dopamine.output,
        }
        return rig.compile(task, senses, learned, exact, probes=probes)


def drive_dopamine(settings: RNNSettings, rig: Rig, network: GRUWeights) -> tuple[pd.DataFrame, float]:
    """The trials, and the largest gap between the GRU's activity in Brian2 and in the trainer."""
    design, experiment = settings.design, build_circuits(settings, rig, network)
    exact = {experiment.weights["belief_critic/value"]: exact_weights(design, settings.discount)}
    trials = experiment.task.trial_table(rig.run(experiment, values=exact))
    probe, gap = rig.traces.under("probe"), np.nan
    if probe["symbol"].size:
        trainer = network_activity(network, design.observations[probe["symbol"].astype(int)])
        gap = np.abs(probe["gru"].reshape(trainer.shape) - trainer).max()
    return trials if design.has_blocks else trials.drop(columns="block_trial"), gap
