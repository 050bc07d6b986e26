"""Fig 10: belief points are learned from a random start, at one coherence."""

from collections.abc import Sequence

import numpy as np

from protocols.figures.style import BLUE, GREY, VERMILION, label, legend, panels
from protocols.papers.rao2010.loops import KnownLoop, pair_basis
from protocols.papers.rao2010.sections import LEFT
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.runs.rig import Experiment

FOLDER = "belief_points"
SAMPLED_TRIALS = 300  # test trials, whose beliefs show what the striatum receives
EDGES = np.linspace(0, 1, 42)
MOST_SHOWN = 4


def learn_belief_points(
    loop: KnownLoop, experiment: Experiment, coherences: Sequence[float]
) -> dict[str, list[float]]:
    """Train the compiled circuit anew at each coherence, from the same random points. Returns their spans."""
    if not coherences:
        return {}
    assert experiment.probes
    rig, task = loop.rig, loop.task
    start = pair_basis(loop.settings.basis.but(start="random"), rig.random).centres
    weights = loop.untrained() | {"striatum/centres": start}
    values = {experiment.weights[name]: each for name, each in weights.items()} | {
        task.port("test_trials"): min(SAMPLED_TRIALS, loop.settings.test_trials),
        task.port("early_probes"): 0,
    }
    learned, counts = [], []
    with rig.progress("Learning belief points", len(coherences)) as advance:
        for animal, coherence in enumerate(coherences, 1):
            result = rig.run(experiment, values=values | {task.pinned: coherence}, animal=animal, keep=None)
            learned.append(result[experiment.weights["striatum/centres"]])
            # Beliefs that are read from spikes can pass 1.
            counts.append(np.histogram(experiment.probes.read(result)["belief"][:, 0].clip(0, 1), EDGES)[0])
            advance(animal)
    for name, each in {"coherence": coherences, "start": start, "learned": learned, "counts": counts}.items():
        rig.traces.add(f"{FOLDER}/{name}", np.array(each))
    return {
        "point_span_start": [np.ptp(start[0])] * len(learned),
        "point_span_learned": [np.ptp(each[0]) for each in learned],
    }


def belief_point_sections(run: Run) -> list[Section]:
    stored = run.traces.under(FOLDER)
    if not stored:
        return []
    coherences, start = stored["coherence"][:MOST_SHOWN], stored["start"][0]
    figure, axes = panels(len(coherences), 2, height=2.4, sharex=True)
    for row, coherence in enumerate(coherences):
        inputs, points = axes[2 * row : 2 * row + 2]
        counts, learned = stored["counts"][row], stored["learned"][row][0]
        inputs.stairs(counts / max(counts.sum(), 1), EDGES, fill=True, color=GREY)
        across = LEFT if row == len(coherences) - 1 else ""
        label(inputs, across, "Share of steps", f"Beliefs at {100 * coherence:.3g}% coherence")
        units = np.arange(start.size)
        points.hlines(units, start, learned, color=GREY, linewidth=0.8)
        points.plot(start, units, "o", color=VERMILION, fillstyle="none", ms=5, label="Random start")
        points.plot(learned, units, "o", color=BLUE, ms=4, label="Learned")
        label(points, across, "Striatal unit", "Belief points")
    legend(axes[1], loc="upper left")
    text = (
        "At each coherence a new circuit was trained from the same random belief points, which dopamine moves by "
        "Eq. 7. The left panels show the beliefs that reach the striatum after training."
    )
    if len(stored["coherence"]) > MOST_SHOWN:
        text += f" The first {MOST_SHOWN} coherences are shown; traces.h5 has all."
    return [Section("belief_points", "Learned belief points (Fig 10)", text, figure)]
