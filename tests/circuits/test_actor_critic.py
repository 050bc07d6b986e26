import numpy as np
import pytest

import beliefloop as bl
from populations.winner import Winner


class Greedy(bl.Part):
    def __init__(self, preference):
        super().__init__("greedy", bl.Stage.SELECTION)
        self.action = self.add(Winner(preference)).index


def play(selector, **actor):
    """One-tick trials in which action 0 is preferred at first, and costs 1."""
    rig = bl.Rig(seed=1)
    with rig.building(step=0.1):
        rules = "observing = starts\nends = 1 - starts\nreward = -ends * (1 - action)"
        task = bl.TrialTask(
            bl.Schedule(train_trials=200, test_trials=50), "", rules, longest=2, columns=["action"]
        )
        senses = bl.Sensory(symbol=task.port("observing"), symbols=2)
        circuit = bl.ActorCritic(
            bl.ActorCriticParameters(actor=bl.ActorParameters(rate=0.02, **actor)),
            world=task.world,
            evidence=senses.output,
            model=bl.BeliefModel.categorical([0.5, 0.5], np.full((2, 2), 0.5)),
            striatum=bl.Basis.line(3, variance=0.05),
            actions=2,
            bias=[0.2, 0],
            selector=selector,
        )
        task.act_on(circuit.action)
        experiment = rig.compile(task, senses, circuit)
    return task.trial_table(rig.run(experiment))["action"], circuit


def test_a_selector_of_ones_own_chooses_and_its_choices_are_learned_from():
    actions, circuit = play(Greedy)
    # A softmax would mix the two; a greedy choice switches once.
    assert (actions.iloc[0], actions.iloc[-1], actions.diff().abs().sum()) == (0, 1, 1)
    assert "gpi" not in [part.name for part in circuit.parts()]


def test_a_selector_that_lacks_a_port_is_named():
    with pytest.raises(bl.InputError, match="Greedy needs a port named 'probability'"):
        play(Greedy, full_gradient=True)
