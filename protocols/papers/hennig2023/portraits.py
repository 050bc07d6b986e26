"""The traces behind the figures of single networks."""

from collections.abc import Iterator, Sequence

import numpy as np

from circuits.value_rnn.passes import network_activity
from populations.gru_weights import GRUWeights
from protocols.analysis.representation import Components, belief_readout, time_tuning
from protocols.papers.hennig2023.assay import Assay
from protocols.tasks.designs import FIRST_REWARD, NOTHING, ODOUR, SHORTEST_PAUSE

Named = Iterator[tuple[str, np.ndarray]]

FOLLOWED = 200  # steps of a trajectory that are stored
USUAL_DELAY = 10


def example(assay: Assay, trained: GRUWeights, untrained: GRUWeights) -> Named:
    """Figs 2-4 and S1."""
    fit, test = assay.fit, assay.test
    for name, column in test.trials.items():
        yield f"trials/{name}", column.to_numpy()
    activity, shown = assay.activity(trained), test.example_steps()
    centred = activity[1] - activity[1].mean(axis=0)
    yield "activity", centred[shown] / np.fmax(np.abs(centred).max(axis=0), 1e-12)
    yield "readout", belief_readout(activity[0], fit.beliefs, activity[1][shown])
    yield "errors", assay.errors(activity)
    yield "belief_errors", assay.belief_errors
    for kind, network in (("trained", trained), ("untrained", untrained)):
        before, after = assay.activity(network, noise=0)
        odours, rewards = (
            [each.odour_steps for each in (fit, test)],
            [np.flatnonzero(each.rewards) for each in (fit, test)],
        )
        for event, steps, others in (("odour", odours, rewards), ("reward", rewards, odours)):
            tuning = time_tuning(
                before,
                steps[0],
                after,
                steps[1],
                assay.design.delay_states,
                fit_until=others[0],
                until=others[1],
            )
            yield f"tuning/{kind}/{event}", tuning


def trajectories(assay: Assay, network: GRUWeights) -> Named:
    """Figs 5B, 7G and S3: for each block, a trial with its reward and one without, from where the network waits."""
    test = assay.test
    activity = network_activity(network, test.observations)
    components, rests = Components.fit(activity, min(2, network.units)), assay.rests(network)
    yield "explained", components.explained
    if len(rests):
        yield "rests", components.project(rests)
    for block, size in enumerate(assay.design.sizes):
        settled = (test.trials["reward"] == size) & (test.trials["block_trial"] == assay.design.block_trials)
        if not settled.any():
            continue
        waiting = activity[test.odour_steps[settled] - 1].mean(axis=0)
        omitted = np.vstack([waiting, assay.response(network, waiting, ODOUR, FOLLOWED)])
        rewarded = assay.response(network, omitted[USUAL_DELAY], FIRST_REWARD + block, 2 * SHORTEST_PAUSE)
        yield f"block{block}/omitted", components.project(omitted)
        yield f"block{block}/rewarded", components.project(np.vstack([omitted[: USUAL_DELAY + 1], rewarded]))
        if len(rests):
            yield f"block{block}/distance", np.linalg.norm(omitted[1:] - rests[0], axis=1)


def distances(assay: Assay, networks: Sequence[GRUWeights]) -> Named:
    """Fig 5C-D: the distance from rest after each event, as (network, step), and that of the beliefs."""
    rests, model = [assay.rests(network) for network in networks], assay.design.model
    for event, symbol in (("odour", ODOUR), ("reward", FIRST_REWARD)):
        curves = np.full((len(networks), FOLLOWED), np.nan)
        for row, (network, points) in enumerate(zip(networks, rests, strict=True)):
            if len(points):
                curves[row] = np.linalg.norm(
                    assay.response(network, points[0], symbol, FOLLOWED) - points[0], axis=1
                )
        yield event, curves
    if assay.design.has_blocks:
        return
    pause = [NOTHING] * SHORTEST_PAUSE
    lead_in = [*pause, ODOUR, *[NOTHING] * (USUAL_DELAY - 1)]
    # Without omissions, no belief is defined past the last reward time.
    waited = FOLLOWED if assay.design.omission else assay.design.delay_states
    for event, before, symbol, steps in (
        ("odour", pause, ODOUR, waited),
        ("reward", lead_in, FIRST_REWARD, FOLLOWED),
    ):
        beliefs = model.beliefs([*before, symbol, *[NOTHING] * (steps - 1)])
        yield f"belief_{event}", np.linalg.norm(beliefs[len(before) :] - beliefs[len(pause) - 1], axis=1)
