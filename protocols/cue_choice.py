"""Two of four shapes are shown, each with its own chance of reward: the SOM striatum learns to pick."""

from protocols.papers.shivkumar2017.cohort import Cohort, share_metrics
from protocols.papers.shivkumar2017.cue_report import cue_report
from protocols.papers.shivkumar2017.cues import CueSettings, choice_by_ratio, map_metrics
from protocols.papers.shivkumar2017.drawing import WIRING
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig


def simulate(settings: CueSettings, rig: Rig) -> Outcome:
    settings = settings.in_force()
    cohort = Cohort(settings, rig, settings.animals)
    played = cohort.play("cues", settings.bandit(), settings.animals)
    ratios = {model: choice_by_ratio(each, settings) for model, each in played.items()}
    metrics = {
        **share_metrics({model: each.correct for model, each in played.items()}),
        **share_metrics(
            {model: each.correct[:, settings.late] for model, each in played.items()}, "late_correct"
        ),
        "ratios": ratios[cohort.example].index,
        "choice_by_ratio": {model: each.to_numpy() for model, each in ratios.items()},
        **map_metrics(rig.traces, settings),
    }
    return Outcome(cohort.trials, metrics)


PROTOCOL = Protocol(
    name="cue-choice",
    source="Shivkumar et al. 2017, Fig 6",
    settings=CueSettings,
    simulate=simulate,
    report=cue_report,
    wiring=WIRING,
    quick={"animals": 10},
    spiking={"animals": 25},
)

if __name__ == "__main__":
    PROTOCOL.main()
