"""A bandit whose better arm changes unannounced: five models infer the hidden context."""

from protocols.papers.shivkumar2017.cohort import Cohort, share, share_metrics
from protocols.papers.shivkumar2017.drawing import WIRING
from protocols.papers.shivkumar2017.recorded import compare_with_monkeys, compare_with_table
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.papers.shivkumar2017.reversal_report import reversal_report
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig


def simulate(settings: ReversalSettings, rig: Rig) -> Outcome:
    settings = settings.in_force()
    plan = settings.animals_by_epsilon()
    cohort = Cohort(settings, rig, sum(plan.values()))
    played = {}
    for epsilon, animals in plan.items():
        bandit = settings.bandit(epsilon)
        told = settings.knowledge(bandit.probability, 1 / settings.block_trials)
        played[epsilon] = cohort.play(f"epsilon={epsilon}", bandit, animals, told)

    main, epsilons = played[settings.epsilon], sorted(played)
    in_first = settings.bandit(settings.epsilon).timeline(settings)[0][: settings.train_trials] == 0
    accuracy = {
        model: {each: 1 - share(abs(played[each][model].first_context - in_first)) for each in epsilons}
        for model in main
        if model != "single"
    }
    metrics = {
        **share_metrics({model: each.correct for model, each in main.items()}),
        "context_accuracy": {model: each[settings.epsilon] for model, each in accuracy.items()},
        "epsilons": epsilons,
        "share_correct_by_epsilon": {
            model: [share(played[each][model].correct) for each in epsilons] for model in main
        },
        "context_accuracy_by_epsilon": {model: list(each.values()) for model, each in accuracy.items()},
    }
    return Outcome(cohort.trials, metrics)


PROTOCOL = Protocol(
    name="context-reversal",
    source="Shivkumar et al. 2017, Figs 7-9",
    settings=ReversalSettings,
    simulate=simulate,
    report=reversal_report,
    wiring=WIRING,
    quick={"animals": 20, "sweep_animals": 4},
    spiking={"animals": 50, "sweep_animals": 10},
    comparisons={"costa-reversal": compare_with_monkeys},
    compare_file=compare_with_table,
)

if __name__ == "__main__":
    PROTOCOL.main()
