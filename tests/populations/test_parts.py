from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chisquare, poisson

from circuits.recorder import Recorder, SpikeRecorder
from circuits.standalone import Standalone
from populations.actor import Actor, ActorParameters
from populations.basis import Basis
from populations.critic import Critic, CriticParameters
from populations.dopamine import Dopamine, DopamineParameters
from populations.gpi_stn import Pallidum
from populations.mt import MT, MTParameters
from populations.part import Part
from populations.port import Port
from populations.striatum_rbf import StriatumParameters, StriatumRBF
from populations.tick import Stage
from populations.time_cells import TimeCellParameters, TimeCells

STEPS = 40_000


def constant(name, values):
    part = Part(name, Stage.WORLD)
    group = part.group("units", len(values), "output : 1", output=values, on=1)
    return part, Port(group, "output"), Port(group, "on")


@pytest.fixture(scope="module")
def mt():
    """Four-direction pools of 5: pooled, partly explicit, all explicit, with shared noise, and half lesioned."""
    kinds = {"pooled": {"explicit": 0}, "mixed": {"explicit": 2}, "explicit": {"explicit": 5}}
    kinds |= {"noisy": {"explicit": 0, "shared_noise": 0.5}, "lesioned": {"explicit": 3}}
    with Standalone() as standalone:
        source, _, on = constant("source", [0])
        pools = {
            name: MT(
                MTParameters(neurons=5, **changes),
                direction=1,
                coherence=0.5,
                directions=4,
                level="spiking",
                lesion=0.5 * (name == "lesioned"),
                name=name,
            )
            for name, changes in kinds.items()
        }
        recorder = Recorder({name: pool.counts for name, pool in pools.items()}, gate=on)
        raster = SpikeRecorder(pools["explicit"], gate=on)
        result = standalone.compile(source, *pools.values(), recorder, raster).run(1, steps=STEPS)
    return SimpleNamespace(**recorder.read(result), spikes=raster.read(result, np.random.default_rng(0)))


def test_mt_tuning_is_huang_and_raos_at_the_preferred_and_null_directions():
    rates = MTParameters().rates(1, 0.5, directions=4)
    assert (rates[1], rates[3]) == pytest.approx((40, 10))
    assert 10 < rates[0] == pytest.approx(rates[2])


@pytest.mark.parametrize("kind", ["pooled", "mixed", "explicit"])
def test_a_pools_count_is_poisson_however_many_neurons_are_explicit(mt, kind):
    for pool, mean in ((1, 5 * 40 * 0.01), (3, 5 * 10 * 0.01)):
        seen = np.bincount(np.minimum(getattr(mt, kind)[:, pool], 4).astype(int))
        expected = STEPS * np.append(poisson.pmf(range(4), mean), poisson.sf(3, mean))
        assert chisquare(seen, expected).pvalue > 1e-3


def test_the_raster_holds_the_very_spikes_that_were_counted(mt):
    edges = np.arange(STEPS + 1) * 0.01
    binned = np.histogram2d(mt.spikes["time"], mt.spikes["channel"], (edges, np.arange(5)))[0]
    np.testing.assert_array_equal(binned, mt.explicit)


def test_shared_noise_keeps_the_mean_and_adds_its_variance(mt):
    assert mt.noisy[:, 1].mean() == pytest.approx(2, abs=0.04)
    assert mt.noisy[:, 1].var() == pytest.approx(2 + (2 * 0.5) ** 2, abs=0.12)


def test_a_lesion_takes_its_share_of_the_spikes(mt):
    assert mt.lesioned[:, 1].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("level", "tolerance"), [("rate", 0.008), ("spiking", 0.012)])
def test_choice_frequencies_are_the_softmax(level, tolerance):
    with Standalone() as standalone:
        source, preference, on = constant("source", [0, 0, 0])
        pallidum = Pallidum(preference=preference, level=level)
        recorder = Recorder({"action": pallidum.action, "probability": pallidum.probability}, gate=on)
        program = standalone.compile(source, pallidum, recorder)
    for values in ([0, 0, 0], [1, 0, -1], [4, 0, 0], [800, 801, -800], [-50, -49, -52]):
        traces = recorder.read(program.run(1, steps=STEPS, values={preference: values}))
        frequencies = np.bincount(traces["action"].astype(int), minlength=3) / STEPS
        if level == "rate":
            np.testing.assert_allclose(traces["probability"][0], softmax(values), atol=1e-12)
        # A spiking STN cannot fire below zero, nor report 800 within GPi's range.
        if level == "rate" or abs(values[0]) < 10:
            np.testing.assert_allclose(frequencies, softmax(values), atol=tolerance)


def test_dopamine_fires_around_its_baseline_and_cannot_go_below_silence():
    with Standalone() as standalone:
        source, reward, on = constant("source", [0])
        parameters = DopamineParameters(neurons=1000, baseline=5, error_scale=100)
        dopamine = Dopamine(parameters, reward=reward, value=0.0, level="spiking")
        recorder = Recorder(
            {"count": Port(dopamine.units, "spike_count"), "error": dopamine.teaching}, gate=on
        )
        program = standalone.compile(source, dopamine, recorder)
    for error, rate, decoded in ((0, 5, 0), (100, 10, 100), (-50, 2.5, -50), (-300, 0, -100)):
        traces = recorder.read(program.run(1, steps=5000, values={reward: error}))
        assert traces["count"].mean() / 1000 / 0.01 == pytest.approx(rate, abs=0.06)
        assert traces["error"].mean() == pytest.approx(decoded, abs=1.2)


def test_time_cells_and_the_striatum_follow_their_tuning_curves():
    timing = TimeCellParameters(cells=3, half_time=4)
    with Standalone() as standalone:
        source, belief, on = constant("source", [0.3, 0.7])
        cells = TimeCells(timing)
        basis = Basis.line(3, 0.5).crossed_with_time(3)
        striatum = StriatumRBF(
            StriatumParameters(normalise=True), basis=basis, belief=belief, time=cells.output
        )
        recorder = Recorder({"time": cells.output, "striatum": striatum.output}, gate=on)
        traces = recorder.read(standalone.compile(source, cells, striatum, recorder).run(steps=9))
    # After 4 steps the compressed time is one half: one cell width from both ends.
    np.testing.assert_allclose(traces["time"][4], [np.exp(-1), 1, np.exp(-1)])
    tuned = np.outer(traces["time"][4], np.exp(-2 * np.array([0.3, 0.2, 0.7]) ** 2 / 0.5)).ravel()
    np.testing.assert_allclose(traces["striatum"][4], tuned / tuned.sum())
    np.testing.assert_allclose(
        traces["striatum"], basis.activity([[0.3, 0.7]] * 9, timing.activity(range(9)), True)
    )


def test_one_step_of_learning_is_raos_equations_7_and_9():
    belief, points, weights = np.array([0.3, 0.7]), np.array([[0.0, 1.0], [0.6, 0.4]]), np.array([2.0, -1.0])
    with Standalone() as standalone:
        source, port, _ = constant("source", belief)
        chosen, action, _ = constant("chosen", [1])
        striatum = StriatumRBF(StriatumParameters(centre_rate=0.01), basis=Basis.at(points, 0.5), belief=port)
        critic = Critic(CriticParameters(rate=0.1), features=striatum.output)
        critic.weight.set(weights)
        dopamine = Dopamine(DopamineParameters(discount=0.9), reward=3.0, value=critic.value)
        actor = Actor(ActorParameters(rate=0.2, temperature=4), features=striatum.output, actions=3)
        critic.learn(teaching=dopamine.teaching, drive=striatum.expected)
        actor.learn(teaching=dopamine.teaching, drive=striatum.expected, action=action)
        striatum.learn_centres(teaching=dopamine.teaching, value_weights=critic.weight, value=critic.value)
        result = standalone.compile(source, chosen, striatum, critic, dopamine, actor).run(steps=2)
    features = np.exp(-((belief - points) ** 2).sum(axis=1) / 0.5)
    error = 3 + (0.9 - 1) * weights @ features
    np.testing.assert_allclose(result[critic.weight], weights + 0.1 * error * features)
    np.testing.assert_allclose(result[actor.weight], 0.2 / 4 * error * np.outer(features, [0, 1, 0]))
    moved = points + 0.01 * error * (weights * features)[:, None] * 2 * (belief - points) / 0.5
    np.testing.assert_allclose(result[striatum.centres], moved.T)


def test_a_critic_with_one_feature_learns_a_discounted_sum():
    with Standalone() as standalone:
        source, feature, _ = constant("source", [1])
        critic = Critic(CriticParameters(rate=0.1), features=feature)
        dopamine = Dopamine(DopamineParameters(discount=0.5), reward=1.0, value=critic.value)
        critic.learn(teaching=dopamine.teaching, drive=feature)
        result = standalone.compile(source, critic, dopamine).run(steps=1000)
    assert result[critic.value] == pytest.approx(2)
