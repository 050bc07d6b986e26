"""The protocols at the lif level. Their full-size scores are in results/."""

import numpy as np
import pytest

from populations.errors import InputError
from protocols import compare, export, load_run, run, show, sweep

SHORT = {"train_trials": 10, "test_trials": 120}
# One build serves every perturbed bandit: what a perturbation does is in its values.
NOTHING = {"population": "stn", "silence": 1, "share": 0}


@pytest.fixture(scope="module")
def dots(tmp_path_factory):
    return run("random-dots", SHORT, level="lif", seed=1, out=tmp_path_factory.mktemp("lif") / "dots")


def bandit(perturbation=NOTHING, **changes):
    settings = {"train_trials": 0, "test_trials": 40, "perturbations": [perturbation]}
    return run(
        "bandit",
        settings | {name.replace("__", "."): value for name, value in changes.items()},
        level="lif",
        seed=1,
    )


def test_trials_pass_in_real_time(dots):
    trials = dots.trials
    periods = {
        ("start_time", "targets_time"): 0.2,
        ("targets_time", "stimulus_time"): 0.4,
        ("stimulus_time", "response_time"): trials["rt"],
        ("response_time", "feedback_time"): 0.2,
        ("feedback_time", "stop_time"): 0.5,
    }
    for (first, last), seconds in periods.items():
        np.testing.assert_allclose(trials[last] - trials[first], seconds, atol=1e-6)
    np.testing.assert_allclose(trials["start_time"][1:] - trials["stop_time"][:-1].to_numpy(), 0.5, atol=1e-6)
    assert dots.timing["simulated_seconds"] == pytest.approx(trials["stop_time"].iloc[-1] + 0.5)
    paid = np.where(trials["correct"], 20, -400) - trials["decision_time"] / 0.01
    np.testing.assert_allclose(trials["reward"], paid, atol=0.06)


def test_strong_motion_is_named_soon_and_rightly(dots):
    strong, weak = (dots.trials.query(each) for each in ("coherence > 0.2", "coherence < 0.05"))
    assert (
        strong["correct"].mean() > 0.95 and 0.4 < strong["rt"].mean() < 0.6 and 0.7 < weak["rt"].mean() < 1.1
    )


def test_the_response_follows_the_chosen_channel_of_gpi_and_thalamus(dots):
    def rate(signal, toward):
        return dots.psth(signal, "response", toward=toward, window=(-0.03, -0.01), bin=0.02)["rate"].item()

    assert rate("thalamus", True) > 30 > 5 * rate("thalamus", False)
    assert rate("gpi", True) < 40 < rate("gpi", False)
    assert rate("lip", True) > 1.5 * rate("lip", False)


def test_rates_between_trials_are_those_of_awake_animals(dots):
    rates = dots.metrics["rates_between_trials"]
    assert max(rates[name] for name in ("d1", "d2", "fields", "critic")) < 5
    assert 10 < rates["stn"] < 35 and 40 < rates["gpe"] < 100 and 40 < rates["gpi"] < 100
    assert 2 < rates["dopamine"] < 10 and 5 < rates["lip"] < 45


def test_dopamine_bursts_after_a_reward_and_pauses_after_an_error(dots):
    after = dots.psth("dopamine", "feedback", "correct", window=(0.12, 0.26), bin=0.14).set_index("correct")[
        "rate"
    ]
    assert after[1] > 12 and after[0] < 3


def test_a_stored_run_opens_draws_and_compares(dots, tmp_path):
    stored = load_run(dots.folder)
    assert {"behaviour", "raster", "stn_spectrum", "dopamine_course"} <= set(stored.plot())
    assert compare(stored, "roitman2002").metrics["rt_rmse"] == pytest.approx(dots.metrics["rt_rmse"])
    own = stored.test_trials[["coherence", "correct", "rt"]]
    assert compare(stored, own).metrics["rt_rmse"] < 1e-9


def test_the_export_has_every_region_and_the_pauses(dots, tmp_path):
    pynwb = pytest.importorskip("pynwb")
    with pynwb.NWBHDF5IO(export(dots, tmp_path / "dots.nwb"), "r") as reader:
        file = reader.read()
        units, trials = file.units.to_dataframe(), file.trials.to_dataframe()
    assert {"MT", "LIP", "D1", "D2", "Dopamine", "STN", "GPe", "GPi"} <= set(units["region"])
    spikes = np.concatenate(units["spike_times"][units["region"] == "GPe"].tolist())
    stop, start = trials["stop_time"].iloc[-2], trials["start_time"].iloc[-1]
    assert np.count_nonzero((spikes > stop) & (spikes < start)) > 50


def test_a_run_goes_on_from_anothers_weights(dots):
    again = run("random-dots", {"train_trials": 0, "test_trials": 1}, level="lif", start_from=dots)
    learned = dots.traces["weights/lip_to_d1_fast/w"]
    assert np.ptp(learned) > 0 and np.array_equal(again.traces["weights/lip_to_d1_fast/w"], learned)


def test_a_sweep_runs_at_this_level(dots, tmp_path):
    few = {"train_trials": 0, "test_trials": 30}
    table = sweep(
        "random-dots",
        {"striatum.threshold": [55, 75]},
        parameters=few,
        level="lif",
        out=tmp_path / "sweep",
        jobs=1,
        figures=False,
    )
    assert table["mean_rt"].iloc[1] > table["mean_rt"].iloc[0] + 0.2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lip.neurons": 10_000}, r"would need 2\d,\d{3} neurons"),
        ({"lip.neurons": 10**8}, r"would need 200,\d{3},\d{3} neurons"),
        ({"lip.neurons": 3000}, r"would need 20,\d{3},\d{3} synapses.*lip to lip has the most, 18,000,000"),
        (
            {"test_trials": 10**6, "record.raster_trials": 10**6, "lip.recorded": 100},
            r"would record about [\d,]{13} spikes",
        ),
        (
            {"test_trials": 10**5, "record.raster_trials": 10**5},
            r"GB in the temporary folder.*raster_trials.*TMPDIR",
        ),
        ({"timing.feedback": 0, "timing.pause": 0}, "must together last 0.37 s"),
        ({"striatum.d1.rate": 3}, "d1 is silent up to a threshold"),
        ({"step": 0.001}, "step cannot be"),
        ({"actor.rate": 1}, "Unknown parameter"),
    ],
)
def test_too_much_is_refused_before_anything_is_built(changes, message, monkeypatch):
    monkeypatch.setattr("circuits.standalone.builder.Standalone.compile", None)
    monkeypatch.setattr("protocols.runs.memory.temporary_bytes", lambda: 8e9)
    with pytest.raises(InputError, match=message):
        run("random-dots", changes, level="lif")


def test_other_protocols_and_levels_say_what_they_lack():
    with pytest.raises(InputError, match="level of t-maze"):
        run("t-maze", level="lif")
    with pytest.raises(InputError, match="need integrate-and-fire"):
        run("bandit", {"perturbations": [{"population": "stn", "pulses": 130}]})
    shown = show("conditioning", level="lif")
    assert "salience" in set(shown.parameters["name"]) and shown.equations["code"].str.contains("dv/dt").any()


@pytest.mark.long
def test_the_bandit_is_learned_by_dopamine_and_not_without():
    whole, lesioned = (
        bandit(test_trials=320, lesion__dopamine=share, record__raster_trials=0) for share in (0, 1)
    )
    assert whole.metrics["share_better_overall"] > 0.65 and whole.metrics["share_better"] > 0.7
    assert lesioned.metrics["share_better_overall"] == pytest.approx(0.5, abs=0.09)
    assert np.all(lesioned.traces["weights/lip_to_d1_fast/w"] == 1)


@pytest.mark.long
def test_depletion_brings_a_beta_rhythm_and_stimulation_ends_it():
    pulses = {"population": "stn", "pulses": 130, "during": "always"}
    healthy, depleted, treated = (
        bandit(),
        bandit(dopamine__depletion=0.8),
        bandit(pulses, dopamine__depletion=0.8),
    )
    powers = [each.metrics["stn_beta_power"] for each in (healthy, depleted, treated)]
    assert powers[1] > 2 * powers[0] and powers[2] < powers[1] / 2
    assert 13 <= depleted.metrics["stn_peak_frequency"] <= 30
    # Of ten recorded neurons a channel, about three follow every pulse.
    spikes = treated.traces.under("spikes/stn")
    rates = np.bincount(spikes["neuron"]) / np.ptp(treated.traces["raster_window"])
    assert 4 <= np.count_nonzero(rates > 125) <= 8


@pytest.mark.long
def test_light_and_current_act_in_their_period_alone():
    silenced = bandit({"population": "stn", "silence": 1, "during": "stimulus", "share": 0.5})
    looking = silenced.psth("stn", "stimulus", "perturbed", window=(0.08, 0.18), bin=0.1).set_index(
        "perturbed"
    )["rate"]
    assert looking[1] == 0 and looking[0] > 10 and silenced.metrics["rates_between_trials"]["stn"] > 10
    times = silenced.trials.groupby("perturbed")["rt"].mean()
    assert times[1] < times[0] - 0.05
    driven = bandit({"population": "stn", "stimulate": 10, "during": "always"})
    # GPe answers, and takes back about half.
    assert driven.metrics["rates_between_trials"]["stn"] == pytest.approx(12 + 5, abs=2)


@pytest.mark.long
def test_conditioning_moves_dopamine_to_the_cue():
    learned = run("conditioning", level="lif", quick=True, seed=1)
    assert learned.metrics["dopamine_at_cue_after"] > 1.5 and learned.metrics["cue_effect"] > 1
    assert "transfer" in learned.plot()
    naive = run("conditioning", {"train_trials": 0}, level="lif", quick=True, seed=1)
    assert abs(naive.metrics["dopamine_at_cue_after"]) < 0.3


@pytest.mark.long
def test_a_later_reward_surprises_less_when_one_always_comes():
    learned = run("reward-timing", level="lif", quick=True, seed=1)
    test = learned.test_trials
    early, late = (test["rpe_at_reward"][rows].mean() for rows in (test["delay"] < 9, test["delay"] > 11))
    assert early > late + 0.05 and "rpe" in learned.plot()
    np.testing.assert_allclose(test["feedback_time"] - test["stimulus_time"], 0.2 * test["delay"], atol=1e-6)
    waits = test["stimulus_time"].to_numpy()[1:] - test["feedback_time"].to_numpy()[:-1]
    np.testing.assert_allclose(waits, 0.2 * (test["pause"][1:] + 1), atol=1e-6)
