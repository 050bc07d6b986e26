import numpy as np
import pytest

from circuits.ideal.filter import filter_beliefs
from circuits.recorder import Recorder
from circuits.standalone import Standalone
from populations.belief_model import BeliefModel
from populations.errors import InputError
from populations.lip import LIP
from populations.mt import MT, MTParameters
from populations.part import Part
from populations.port import Port
from populations.sensory import Sensory
from populations.tick import Stage


def filter_symbols(prior, likelihood, transitions, symbols, actions):
    """LIP's beliefs and log beliefs, on a script of symbols and actions."""
    with Standalone() as standalone:
        script = Part("script", Stage.WORLD)
        unit = script.group("unit", 1, "symbol : 1\naction : 1\nrow : 1", on=1)
        script.table(unit, "script", np.column_stack([symbols, actions]))
        script.update(unit, "symbol = script(row * second, 0)\naction = script(row * second, 1)\nrow += 1")
        senses = Sensory(symbol=Port(unit, "symbol"), symbols=np.shape(likelihood)[1])
        model = BeliefModel.categorical(prior, likelihood, transitions)
        lip = LIP(model=model, evidence=senses.output, action=Port(unit, "action"))
        recorder = Recorder({"belief": lip.output, "log": lip.log_belief}, gate=Port(unit, "on"))
        program = standalone.compile(script, senses, lip, recorder)
    return recorder.read(program.run(steps=len(symbols)))


def exact(prior, likelihood, transitions, symbols, actions):
    with np.errstate(divide="ignore"):
        return filter_beliefs(prior, np.log(np.asarray(likelihood)).T[symbols], transitions, actions)


def test_the_exact_filter_matches_a_case_worked_by_hand():
    # Predicted (.55, .45); times (.8, .4) is (.44, .18).
    beliefs = exact([0.5, 0.5], [[0.8, 0.2], [0.4, 0.6]], [[[0.9, 0.1], [0.2, 0.8]]], [0], [0])
    np.testing.assert_allclose(beliefs, [[44 / 62, 18 / 62]])


@pytest.mark.parametrize("seed", range(2))
def test_lip_is_the_exact_filter_with_actions_and_zero_probabilities(seed):
    random = np.random.default_rng(seed)
    transitions = random.dirichlet(np.ones(5), (3, 5)) * (1 - np.eye(5)[[1, 2, 3, 4, 0]])
    transitions[1] = np.eye(5)
    transitions /= transitions.sum(axis=2, keepdims=True)
    likelihood = random.dirichlet(np.ones(4), 5) * (1 - np.eye(5, 4))
    likelihood /= likelihood.sum(axis=1, keepdims=True)
    actions, symbols, state = random.integers(3, size=2000), [], 0
    for action in actions:
        state = random.choice(5, p=transitions[action, state])
        symbols.append(random.choice(4, p=likelihood[state]))
    case = [0.5, 0.5, 0, 0, 0], likelihood, transitions, symbols, actions
    np.testing.assert_allclose(filter_symbols(*case)["belief"], exact(*case), rtol=0, atol=1e-9)


@pytest.mark.parametrize("transitions", [None, [np.eye(2)]])
def test_a_belief_far_below_the_smallest_float_recovers_in_a_100_000_step_trial(transitions):
    symbols = np.repeat([0, 1], [49_999, 50_001])
    traces = filter_symbols([0.5, 0.5], [[0.6, 0.4], [0.4, 0.6]], transitions, symbols, 0 * symbols)
    assert traces["log"][49_998, 1] == pytest.approx(49_999 * np.log(4 / 6))
    # Rounding in 100,000 sums of size 20,000 leaves this much.
    np.testing.assert_allclose(traces["belief"][-1], [4 / 13, 9 / 13], atol=1e-7)


def test_an_observation_that_no_state_explains_leaves_a_valid_belief():
    belief = filter_symbols([0.5, 0.5], [[1, 0, 0], [0.5, 0.5, 0]], None, [0, 2, 0, 1], [0] * 4)["belief"]
    np.testing.assert_allclose(belief.sum(axis=1), 1)
    np.testing.assert_allclose(belief[[0, 3]], [[2 / 3, 1 / 3], [0, 1]])


def test_lip_filters_mt_spikes_exactly_for_100_000_steps():
    from scipy.stats import poisson

    counts = MTParameters().rates([0, 1, 0, 1], [0.003, 0.003, 0.01, 0.01]) * 3 * 0.01
    with Standalone() as standalone:
        mt = MT(direction=0, coherence=0.003)
        lip = LIP(model=BeliefModel.poisson([0.25] * 4, counts), evidence=mt.counts)
        recorder = Recorder({"counts": mt.counts, "belief": lip.output}, gate=Port(mt.units, "surviving"))
        program = standalone.compile(mt, lip, recorder)
    traces = recorder.read(program.run(3, steps=100_000))
    expected = filter_beliefs([0.25] * 4, poisson.logpmf(traces["counts"][:, None], counts).sum(axis=2))
    assert 0.01 < np.median(expected[:, 0]) < 0.99
    np.testing.assert_allclose(traces["belief"], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.6], np.eye(2)), "sum to 1"),
        (([0.5, 0.5], np.eye(3)), "For 2 states"),
        (([0.5, 0.5], -np.eye(2)), "0 or more"),
        (([0.5, 0.5], np.eye(2), [np.ones((2, 2))]), "Each row"),
        (([0.5, 0.5], np.eye(2), np.eye(2)), "Transitions must be"),
    ],
)
def test_a_faulty_belief_model_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        BeliefModel.categorical(*arguments)
