"""The integrate-and-fire circuits, against recordings and the effects that are known in animals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from protocols.figures.style import PALETTE, label, legend, panels
from protocols.reproduction.claims import Claim, Criterion, above, at_least, at_most, below, spread, within
from protocols.reproduction.study import Lab, Study, measure
from protocols.reproduction.whole_loop import EXAMPLES
from protocols.runs.physiology import stn_spectrum
from protocols.runs.record import Run
from protocols.runs.traces import REGIONS

RESTING = {
    "lip": Criterion(5, 45),
    **dict.fromkeys(("d1", "d2", "fields", "critic"), below(5)),
    "dopamine": Criterion(2, 10),
    "stn": Criterion(10, 35),
    **dict.fromkeys(("gpe", "gpi"), Criterion(40, 100)),
}
UNRECORDED = {"record.raster_trials": 0}
COSTLY_ERROR = -1600


def dots(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("random-dots", level="lif")
    for section, name, caption in (
        (
            "behaviour",
            "lif-behaviour",
            "Choices and reaction times of integrate-and-fire neurons, in real time.",
        ),
        ("lip_neurons", "lif-lip", "Their LIP neurons beside the monkeys'."),
        ("lip_variability", "lif-variability", "The variability of those neurons."),
        ("raster", "lif-raster", "A sample of every population on the dots task."),
    ):
        lab.picture(runs[0], section, name, caption)

    def recorded(key: str, digits: int = 2, scale: float = 1) -> str:
        return spread(scale * measure(runs[:1], key), digits)

    def row(
        claim: str, reference: str, criterion: Criterion, key: str, scale: float = 1, **more: Any
    ) -> Claim:
        return Claim(
            "recording",
            "",
            f"Integrate-and-fire: {claim}",
            reference,
            criterion,
            scale * measure(runs, key),
            **more,
        )

    held_out = "The held-out half of the monkeys' trials"
    yield row(
        "accuracy, RMSE", held_out, at_most(0.03), "accuracy_rmse_held_out", digits=3, see="lif-behaviour"
    )
    yield row(
        "mean correct reaction time with nothing fitted, RMSE",
        held_out,
        at_most(40),
        "rt_rmse_held_out",
        1000,
        digits=0,
        unit="ms",
    )
    yield row(
        "errors at 12.8% are slower than correct trials",
        f"Monkeys: {recorded('error_slowing_recorded', 0, 1000)} ms",
        at_least(80),
        "error_slowing",
        1000,
        digits=0,
        unit="ms",
        note="Urgency lowers the bound with time, and MT's gain varies from trial to trial.",
    )
    yield row(
        "the same, within two of the monkeys' standard errors",
        "155 ms",
        Criterion(92, 218),
        "error_slowing",
        1000,
        digits=0,
        unit="ms",
    )
    ceiling = f"Noise ceiling {recorded('lip_neurons_r2_ceiling')}"
    yield row(
        "LIP neurons, held-out R² over both alignments",
        ceiling,
        at_least(0.78),
        "lip_neurons_r2",
        digits=3,
        see="lif-lip",
    )
    for align in ("dots", "saccade"):
        yield row(
            f"the same, aligned to the {align} alone",
            "The same gain and offset",
            at_least(0.78),
            f"lip_neurons_r2_{align}",
            note="The model's curves for weak coherences lie too close together." * (align == "dots"),
            digits=3,
        )
    yield row(
        "LIP converges before a saccade into the field: standard deviation over coherences",
        f"Monkeys: {recorded('lip_spread_toward_recorded', 1)} spikes/s",
        at_most(2),
        "lip_spread_toward_scaled",
        digits=1,
        unit="spikes/s",
    )
    for name, key in (("Fano factor", "lip_fano"), ("CV2", "lip_cv2")):
        monkeys = float(measure(runs[:1], f"{key}_recorded")[0])
        yield row(f"LIP's {name}", f"Monkeys: {monkeys:.2f}", within(round(monkeys, 2), 0.1), key)
    for name, criterion in RESTING.items():
        rates = measure(runs, f"rates_between_trials.{name}")
        claim = f"Integrate-and-fire: {REGIONS[name]} between trials"
        yield Claim("check", "", claim, "Awake animals", criterion, rates, digits=1, unit="spikes/s")

    costly = lab.runs(
        "random-dots", {"reward.error": COSTLY_ERROR, "test_trials": 1000, **UNRECORDED}, level="lif"
    )
    rt, accuracy = (
        np.array([measure(each, key) for each in (runs, costly)]) for key in ("mean_rt", "accuracy")
    )
    claim = "Integrate-and-fire: when errors cost four times as much, its own dopamine makes it"
    usual = f"At the usual cost: {spread(1000 * rt[0], 0, 'ms')}"
    yield Claim("check", "", f"{claim} slower", usual, above(50), 1000 * (rt[1] - rt[0]), digits=0, unit="ms")
    usual = f"At the usual cost: {spread(accuracy[0], 3)}"
    yield Claim(
        "check",
        "",
        f"{claim} more accurate",
        usual,
        above(0),
        accuracy[1] - accuracy[0],
        "One standard error of this difference is about 0.015. "
        "MT's noise from trial to trial limits what more time can buy.",
        digits=3,
    )


def stn(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs(
        "random-dots", {"test_trials": 1000, **UNRECORDED}, level="lif", config=EXAMPLES / "stn-lesion.toml"
    )
    lab.picture(runs[0], "perturbation", "lif-stn", "Silencing the STN's integrate-and-fire neurons.")
    means = [run.test_trials.groupby("perturbed")[["rt", "correct"]].mean() for run in runs]
    rt, correct = (np.array([each[name] for each in means]).T for name in ("rt", "correct"))
    claim = "Integrate-and-fire: silencing the STN changes"
    intact = f"Intact: {spread(1000 * rt[0], 0, 'ms')}"
    yield Claim(
        "check",
        "",
        f"{claim} the reaction time",
        intact,
        below(0),
        1000 * (rt[1] - rt[0]),
        digits=0,
        unit="ms",
        see="lif-stn",
    )
    intact = f"Intact: {spread(correct[0], 3)}"
    yield Claim("check", "", f"{claim} the accuracy", intact, below(0), correct[1] - correct[0], digits=3)


def stn_accuracy(lab: Lab) -> Iterator[Claim]:
    """Among all coherences, too few trials can gain or lose accuracy for one run to show it."""
    parameters = {"coherences": (0.064, 0.128), "test_trials": 1800, **UNRECORDED}
    runs = lab.runs("random-dots", parameters, level="lif", config=EXAMPLES / "stn-lesion.toml")
    correct = np.array([run.test_trials.groupby("perturbed")["correct"].mean() for run in runs]).T
    claim = "The same, with 6.4% and 12.8% alone"
    note = "One run's standard error is about 0.017 here, and 0.025 over all coherences."
    yield Claim(
        "check", "", claim, f"Intact: {spread(correct[0], 3)}", below(0), correct[1] - correct[0], note, 3
    )


def bandit(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("bandit", level="lif")
    lab.picture(
        runs[0], "reversal", "lif-bandit", "Integrate-and-fire neurons follow the bandit's reversals."
    )
    claim = "Integrate-and-fire bandit at 80/20: the better arm in the last 20 trials of a block"
    yield Claim(
        "check", "", claim, "Chance is 0.5", at_least(0.75), measure(runs, "share_better"), see="lif-bandit"
    )
    lesioned = measure(lab.runs("bandit", {"lesion.dopamine": 1, **UNRECORDED}, level="lif"), "share_better")
    # Three standard errors of the 200 choices that are scored.
    yield Claim("check", "", "The same without dopamine", "Chance", within(0.5, 0.1), lesioned)

    short = {"train_trials": 10, "test_trials": 150}
    states = {
        "Healthy": lab.runs("bandit", short, level="lif"),
        "Depleted": lab.runs("bandit", {**short, "dopamine.depletion": 0.8}, level="lif"),
        "Depleted and stimulated": lab.runs(
            "bandit", short, level="lif", config=EXAMPLES / "stn-stimulation.toml"
        ),
    }
    lab.keep(_spectra(states), "lif-beta", "The STN's spectrum between trials, over five seeds.")
    healthy, depleted, stimulated = (measure(each, "stn_beta_power") for each in states.values())
    claim = "Integrate-and-fire: depleting 80% of the dopamine raises the STN's 13-30 Hz power, as a ratio"
    yield Claim(
        "check", "", claim, f"Healthy: {spread(healthy)}", above(1), depleted / healthy, see="lif-beta"
    )
    claim = "Stimulating the STN at 130 Hz lowers it again, as a ratio"
    yield Claim(
        "check", "", claim, f"Depleted: {spread(depleted)}", below(1), stimulated / depleted, digits=3
    )
    # The stimulated neurons raise the rate, by which that power is divided.
    rates = [measure(states[name], "rates_between_trials.stn") for name in list(states)[1:]]
    absolute = stimulated * rates[1] / (depleted * rates[0])
    yield Claim(
        "check", "", "The same, not divided by the rate", "No change is 1", below(1), absolute, digits=3
    )


def _spectra(states: dict[str, list[Run]]) -> Figure:
    figure, (axes,) = panels()
    for (name, runs), colour in zip(states.items(), PALETTE, strict=False):
        for run in runs:
            spectrum = stn_spectrum(run.trials, run.traces).query("4 <= frequency <= 100")
            axes.plot(
                spectrum["frequency"],
                spectrum["power"],
                color=colour,
                linewidth=0.8,
                label=name if run is runs[0] else None,
            )
    label(axes, "Frequency (Hz)", "Power (1 for Poisson spikes)")
    legend(axes)
    return figure


def conditioning(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("conditioning", level="lif")
    lab.picture(
        runs[0], "reward_courses", "lif-eshel", "Integrate-and-fire dopamine neurons beside Eshel et al.'s."
    )
    for claim, key, reference, criterion in (
        (
            "time courses, held-out R² with nothing fitted",
            "eshel_course_r2",
            "eshel_course_r2_ceiling",
            at_least(0.75),
        ),
        (
            "the same, in the 600 ms after the reward",
            "eshel_response_r2",
            "eshel_response_r2_ceiling",
            at_least(0.75),
        ),
        (
            "saturation: slope at 10-20 µl over that at 0.1-2.5 µl",
            "size_saturation",
            "size_saturation_recorded_held_out",
            below(0.5),
        ),
        (
            "how much a cue lowers the response (spikes/s)",
            "cue_effect",
            "cue_effect_recorded_held_out",
            above(0),
        ),
    ):
        source = "The other half of the neurons" if "ceiling" in reference else "Held-out neurons"
        mice = f"{source}: {spread(measure(runs[:1], reference))}"
        yield Claim(
            "recording",
            "",
            f"Integrate-and-fire dopamine: {claim}",
            mice,
            criterion,
            measure(runs, key),
            digits=3,
            see="lif-eshel",
        )
    learned = measure(runs, "dopamine_at_cue_after") - measure(runs, "dopamine_at_cue_before")
    claim = "Integrate-and-fire dopamine: the response to the cue grows from naive weights"
    yield Claim("check", "", claim, "No learning is 0", above(0), learned, unit="spikes/s")


def timing(lab: Lab) -> Iterator[Claim]:
    for task, direction, criterion in ((1, "falls", below(0)), (2, "rises", above(0))):
        runs = lab.runs("reward-timing", {"task": task}, level="lif")
        name = f"lif-timing-{task}"
        lab.picture(runs[0], "rpe", name, f"Integrate-and-fire dopamine by reward time, in task {task}.")
        errors, exact = (measure(runs, key) for key in ("rpe_at_reward", "rpe_at_reward_exact"))
        claim = f"Integrate-and-fire, Starkweather's task {task}:"
        change = f"Exact: {exact[0, -1] - exact[0, 0]:.2f}"
        yield Claim(
            "check",
            "",
            f"{claim} the error {direction} from the first reward time to the last",
            change,
            criterion,
            errors[:, -1] - errors[:, 0],
            see=name,
        )
        yield Claim(
            "check",
            "",
            f"{claim} largest gap from the exact errors",
            "A reward is 1",
            at_most(0.1),
            measure(runs, "rpe_largest_error"),
            "The errors are too large throughout, and lack the early fall. The time cells give the pause no value."
            * (task == 2),
        )


STUDIES = (
    Study("lif-dots", "whole_loop", dots),
    Study("lif-stn", "whole_loop", stn),
    Study("lif-stn-accuracy", "whole_loop", stn_accuracy),
    Study("lif-bandit", "whole_loop", bandit),
    Study("lif-conditioning", "whole_loop", conditioning),
    Study("lif-timing", "whole_loop", timing),
)
