"""Recurrent networks learn value from observations alone, and come to resemble beliefs."""

from typing import Any

import numpy as np
import pandas as pd

from protocols.papers.hennig2023 import portraits
from protocols.papers.hennig2023 import rnn_experiments as experiments
from protocols.papers.hennig2023.assay import Assay
from protocols.papers.hennig2023.responses import by_block_trial, by_delay
from protocols.papers.hennig2023.rnn_report import rnn_report
from protocols.papers.hennig2023.rnn_settings import RNNSettings
from protocols.papers.hennig2023.settings import SOURCE
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig

WIRING = """
Trained with numba:  odour, reward -> GRU -> value, by TD learning through time

In Brian2:           task -> sensory pools (mt) -> GRU -> striatum -> value -> dopamine <- reward
                                                -> LIP -> striatum -> value -> dopamine <- reward
                                                   (exact beliefs; these parts are named belief_...)
"""
LABELS = ["sweep", "point", "kind", "number"]


def simulate(settings: RNNSettings, rig: Rig) -> Outcome:
    first_untrained = settings.untrained(rig.seed, 0, settings.hidden)
    if rig.inspecting or settings.perturbations:
        # `show` ends here, and a faulty perturbation is refused before the training instead of after it.
        experiments.build_circuits(settings, rig, first_untrained)
    networks = experiments.train_all(settings, rig)
    main = networks[settings.hidden]
    weights = [each.weights for each in main]
    assay = Assay(settings, settings.design, rig.seed)
    trials, gap = experiments.drive_dopamine(settings, rig, assay.with_fitted_readout(weights[0]))
    metrics = _scores(experiments.assay_all(settings, rig, assay, networks), assay)
    metrics |= {"epochs": [each.losses.size for each in main], "gru_largest_gap": gap}

    responses = [assay.responses(assay.activity(each, number)) for number, each in enumerate(weights)]
    believed = assay.test.with_errors(assay.belief_errors)
    if settings.design.has_blocks:
        metrics["rpe_by_block_trial"] = by_block_trial(pd.concat(responses, ignore_index=True))
        metrics["rpe_by_block_trial_belief"] = by_block_trial(believed)
        metrics |= experiments.intermediate_rewards(settings, rig.seed, weights)
    else:
        metrics["rpe_at_reward"] = [by_delay(each, settings.design) for each in responses]
        metrics["rpe_at_reward_belief"] = by_delay(believed, settings.design)

    stored = {
        "example": portraits.example(assay, weights[0], first_untrained),
        "trajectories": portraits.trajectories(assay, weights[0]),
        "distances": portraits.distances(assay, weights),
        "losses": ((f"gru{number}", each.losses) for number, each in enumerate(main)),
        "echo_state": [("odour", experiments.reservoir_responses(settings, assay))],
        **{f"weights/gru{number}": each.arrays().items() for number, each in enumerate(weights)},
    }
    for folder, arrays in stored.items():
        for name, values in arrays:
            rig.traces.add(f"{folder}/{name}", values)
    return Outcome(trials, metrics)


def _scores(table: pd.DataFrame, assay: Assay) -> dict[str, Any]:
    main, sweeps = table[table["sweep"] == "main"], table[table["sweep"] != "main"]
    metrics: dict[str, Any] = {
        f"{score}_{kind}": values.to_numpy()
        for score, column in main.drop(columns=LABELS).items()
        for kind, values in column.groupby(main["kind"])
    }
    # The yardstick for a failure: the RPE error of a model whose TD error is always zero.
    silent = assay.rpe_mse(np.zeros(assay.belief_errors.size))
    return metrics | {
        "belief_r2_trained_mean": metrics["belief_r2_trained"].mean(),
        "belief_r2_untrained_mean": metrics["belief_r2_untrained"].mean(),
        "log_likelihood_belief": assay.belief_log_likelihood(),
        "rpe_mse_silent": silent,
        "missed_value": metrics["rpe_mse_trained"] > silent / 2,
        "sweeps": {
            name: rows.drop(columns="sweep").to_dict("list") for name, rows in sweeps.groupby("sweep")
        },
    }


PROTOCOL = Protocol(
    name="value-rnn",
    source=f"{SOURCE}, Figs 2-8 and S1-S4",
    settings=RNNSettings,
    simulate=simulate,
    report=rnn_report,
    wiring=WIRING,
    quick={
        "networks": 3,
        "training.epochs": 45,
        "analysis.decoded": 1,
        "sweep.networks": 1,
        "sweep.gains": (0.9, 1.9),
        "sweep.noise": (0.05, 0.5),
        "test_trials": 600,
    },
)

if __name__ == "__main__":
    PROTOCOL.main()
