"""A T-maze: reward size, reward probability, reversal, and extinction after partial reward."""

import numpy as np

from protocols.papers.shivkumar2017.cohort import Cohort, share, share_metrics
from protocols.papers.shivkumar2017.drawing import WIRING
from protocols.papers.shivkumar2017.maze import MazeSettings, conditions
from protocols.papers.shivkumar2017.maze_report import maze_report
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig


def simulate(settings: MazeSettings, rig: Rig) -> Outcome:
    settings = settings.in_force()
    plan = conditions(settings)
    cohort = Cohort(settings, rig, settings.animals * len(plan))
    metrics: dict[str, dict] = {}
    acquisition: dict[str, list[np.ndarray]] = {model: [] for model in cohort.players}
    for condition in plan:
        for model, sessions in cohort.play(condition.folder, condition.bandit, settings.animals).items():
            chosen = sessions.choice == condition.scored_arm
            by_model = metrics.setdefault(condition.experiment, {}).setdefault(model, {})
            by_model[condition.label] = share(chosen[:, condition.scored_trials])
            if condition.experiment in ("magnitude", "probability"):
                acquisition[model].append(chosen)
    overall = share_metrics({model: np.concatenate(each, axis=1) for model, each in acquisition.items()})
    return Outcome(cohort.trials, overall | metrics)


PROTOCOL = Protocol(
    name="t-maze",
    source="Shivkumar et al. 2017, Figs 4-5",
    settings=MazeSettings,
    simulate=simulate,
    report=maze_report,
    wiring=WIRING,
    quick={"animals": 15},
    spiking={"animals": 50},
)

if __name__ == "__main__":
    PROTOCOL.main()
