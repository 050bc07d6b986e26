"""The two standard accounts of choice, as Brian2 parts. They hold no belief: their policy stands in for one."""

from circuits.learners.learner import Learner
from circuits.world import ReplayWorld
from populations.dopamine import Dopamine
from populations.port import Port, link
from populations.tick import Stage

SPANS = (1, 3, 10, 30)  # trials: one over the rate of each running mean

Q_KNOBS = ("win_rate", "loss_rate", "forgetting", "inverse_temperature")
Q_EXPECT = """
worth *= 1 - fresh
committed = acted + (1 - acted) * (1 - resting) * committed
attended = committed * int(i == action) + (1 - committed) / N
preference = inverse_temperature * worth
"""
Q_LEARN = """
taken = int(i == action)
rate = loss_rate + int(reward > 0) * (win_rate - loss_rate)
worth += ends * (taken * rate * error - (1 - taken) * forgetting * worth)
"""


class QLearner(Learner):
    """``value`` is the mean worth of the options until the choice, and then that of the chosen one."""

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__(world, sees_stimulus)
        options = self.group(
            "options",
            world.options,
            "worth : 1\ncommitted : 1\nattended : 1\npreference : 1",
            **{
                name: getattr(world, name)
                for name in ("fresh", "resting", "acted", "action", "ends", "reward")
            },
            **dict.fromkeys(Q_KNOBS, 0.0),
        )
        self.expose(options, *Q_KNOBS)
        self.update(options, Q_EXPECT)
        critic = self.group("critic", 1, "value : 1")
        self.project("valuation", options, critic, "value_post = attended_pre * worth_pre : 1 (summed)")
        self.value = Port(critic, "value")
        dopamine = Dopamine(reward=world.reward, value=self.value, starts=world.starts, ends=world.ends)
        self.error = self.add(dopamine).output
        link(options, "error", self.error)
        self.update(options, Q_LEARN, Stage.PLASTICITY)
        self.add(self.choose(Port(options, "preference"))).innate(self.evidence)
        self.belief = self.chooser.probability


class HistoryLearner(Learner):
    """Logistic regression on running means of each option's being chosen, and of what it then paid."""

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__(world, sees_stimulus)
        seen = {
            f"{kind}_{span}": (f"int(i == action) * {amount}", span)
            for kind, amount in (("choices", "1"), ("rewards", "reward"))
            for span in SPANS
        }
        options = self.group(
            "options",
            world.options,
            "\n".join(["preference : 1", *(f"mean_{name} : 1" for name in seen)]),
            **{name: getattr(world, name) for name in ("fresh", "action", "ends", "reward")},
            **dict.fromkeys(seen, 0.0),
        )
        self.expose(options, *seen)
        self.update(options, "\n".join(f"mean_{name} *= 1 - fresh" for name in seen))
        self.update(options, "preference = " + " + ".join(f"{name} * mean_{name}" for name in seen))
        self.update(
            options,
            "\n".join(
                f"mean_{name} += ends * ({now} - mean_{name}) / {span}" for name, (now, span) in seen.items()
            ),
            Stage.PLASTICITY,
        )
        self.add(self.choose(Port(options, "preference"))).innate(self.evidence)
        self.belief = self.chooser.probability
