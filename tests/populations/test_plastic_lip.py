"""The plasticity against exact calculations, on scripted inputs."""

from itertools import product

import numpy as np
import pytest
from brian2 import Network, second

from circuits.ideal.filter import filter_beliefs
from populations.lip import LIPParameters
from populations.part import Part
from populations.plastic_lip import outcomes, sequences
from populations.port import Port
from populations.tick import Stage


def play(build, evidence, **columns):
    """Run the LIP that ``build`` makes through one tick for each row. Returns its weights and last belief."""
    script = Part("script", Stage.WORLD)
    unit = script.group("unit", 1, "\n".join(f"{name} : 1" for name in [*columns, "row"]), row=-1)
    script.table(unit, "script", np.column_stack(list(columns.values())))
    lines = [f"{name} = script(row * second, {place})" for place, name in enumerate(columns)]
    script.update(unit, "\n".join(["row += 1", *lines]))
    senses = script.group("senses", np.shape(evidence)[1], "signal : 1", row=Port(unit, "row"))
    script.table(senses, "shown", evidence)
    script.update(senses, "signal = shown(row * second, i)")
    lip = build(evidence=Port(senses, "signal"), **{name: Port(unit, name) for name in columns})
    Network(script, lip).run(len(evidence) * 0.01 * second, namespace={})
    return {name: port.get() for name, port in lip.weights.items()}, lip.output.get()


@pytest.mark.parametrize(("action", "reward", "confirmed"), [(1, 20, [1, 1, 0, 0]), (1, -400, [0, 0, 1, 1])])
def test_an_outcome_teaches_the_confirmed_units_and_moves_the_leak_along_the_exact_gradient(
    runtime, action, reward, confirmed
):
    random = np.random.default_rng(0)
    learning = outcomes.OutcomeLearningParameters(jitter=0.5, leak_rate=0.1)
    model, counts, leak = learning.naive([0.6, 0.6], 4, random), random.poisson(0.8, (6, 2)), 0.2

    def build(**ports):
        lip = outcomes.OutcomeLIP(
            LIPParameters(), learning=learning, model=model, targets=[0, 0, 1, 1], neutral=-190, **ports
        )
        lip.weights["leak"].set(leak)
        return lip

    def paths(leak):
        """Over all ways to redraw the state: spikes and steps since the last redraw, and 1, times their probability."""
        likelihood, since = np.exp(counts @ model.weights + model.bias), np.zeros((4, 4))
        for redrawn in product((0, 1), repeat=5):
            *earlier, latest = np.split(np.arange(6), 1 + np.flatnonzero(redrawn))
            chance = np.prod([likelihood[steps].prod(axis=0).mean() for steps in earlier])
            chance *= (
                leak ** sum(redrawn) * (1 - leak) ** (5 - sum(redrawn)) * likelihood[latest].prod(axis=0)
            )
            since += np.outer([*counts[latest].sum(axis=0), latest.size, 1], chance)
        return since

    first, last = np.eye(8)[[0, -1]]
    with runtime(0.01):
        weights, belief = play(
            build,
            np.vstack([[9, 9], counts, [9, 9]]),
            starts=first,
            ends=last,
            observing=1 - first - last,
            action=action * last,
            reward=reward * last,
            plasticity=np.ones(8),
        )
    exact = filter_beliefs(
        model.prior, counts @ model.weights + model.bias, [(1 - leak) * np.eye(4) + leak / 4], [0] * 6
    )
    np.testing.assert_allclose(belief, exact[-1])
    above, below = (np.log(paths(leak * np.exp(step))[3] @ confirmed) for step in (1e-5, -1e-5))
    np.testing.assert_allclose(np.log(weights["leak"] / leak), 0.1 * (above - below) / 2e-5, rtol=1e-6)
    since = paths(leak)
    spikes, steps = since[:2] / since[3], since[2] / since[3]
    credit, old = (
        belief * confirmed / (belief @ confirmed),
        outcomes.FIRST_USE - learning.rate * (outcomes.FIRST_USE - outcomes.LEAST_USE),
    )
    mean = (old * np.exp(model.weights) + credit * spikes) / (old + credit * steps)
    np.testing.assert_allclose(weights["counts"], mean)


@pytest.mark.parametrize("lag", [0, 2])
def test_a_step_teaches_by_its_exact_posterior_over_all_paths(runtime, lag):
    random, ticks = np.random.default_rng(lag), 3 + lag
    learning = sequences.SequenceLearningParameters(lag=lag, jitter=1, rate=1e-12)
    model, means = learning.naive(3, 2, 2, random), random.uniform(0.2, 0.8, (2, 3))
    actions, seen = np.array([0, 0, 1, 0, 1])[:ticks], random.integers(2, size=ticks)
    symbols, rewards, first = 2 * actions + seen, np.array([0, 0, 1, 0, 1])[:ticks], np.eye(ticks)[0]

    def build(**ports):
        lip = sequences.SequenceLIP(LIPParameters(), learning=learning, model=model, rewards=(-5, 5), **ports)
        lip.weights["outcome"].set(means.ravel())
        return lip

    # Only the last tick is plastic, and it learns from the step into tick 2.
    with runtime(0.01):
        weights, belief = play(
            build,
            np.eye(4)[symbols],
            starts=first,
            observing=1 - first,
            action=actions,
            reward=10 * rewards - 5,
            plasticity=np.eye(ticks)[-1],
        )
    floor = sequences.FLOOR
    moves, sights = model.transitions + floor / 3, np.exp(model.weights) + floor / 2
    pair, last = np.zeros((3, 3)), np.zeros(3)
    for path in product(range(3), repeat=ticks):
        steps = range(1, ticks)
        chance = np.prod(
            [moves[actions[t], path[t - 1], path[t]] * sights[symbols[t], path[t]] for t in steps]
        )
        paid = [abs(1 - rewards[t] - means[actions[t], path[t - 1]]) + floor for t in steps[1:]]
        last[path[-1]] += chance
        pair[path[1], path[2]] += chance * np.prod(paid)
    pair /= pair.sum()
    np.testing.assert_allclose(belief, last / last.sum())

    old, left, entered = sequences.FIRST_USE, pair.sum(axis=1), pair.sum(axis=0)
    transitions, observations = model.transitions.copy(), np.exp(model.weights)
    transitions[1] = (old * transitions[1] + pair) / (old + left[:, None])
    observations[2:] = (old * observations[2:] + np.outer(np.eye(2)[seen[2]], entered)) / (old + entered)
    means[1] = (old * means[1] + left * rewards[2]) / (old + left)
    np.testing.assert_allclose(weights["transitions"].reshape(2, 3, 3), transitions)
    np.testing.assert_allclose(weights["observations"], observations)
    np.testing.assert_allclose(weights["outcome"], means.ravel())
