"""Averages, rasters and pynapple objects of runs and recordings."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beliefloop as bl
from protocols.runs.record import Traces

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "run-format-1"


@pytest.fixture(scope="module")
def small():
    """Three dots trials in steps of 0.1 s, with 2, 3 and 2 samples. The last is cut. Two LIP neurons."""
    trials = pd.DataFrame(
        {
            "trial": range(3),
            "phase": "test",
            "coherence": [0.128, 0.128, 0.5],
            "direction": 0,
            "choice": pd.array([0, 1, None], dtype="Int64"),
            "decision_time": [0.2, 0.3, 0.2],
            "start_time": [0, 0.4, 0.9],
            "stop_time": [0.4, 0.9, 1.3],
        }
    )
    traces = Traces()
    for name, values in {
        "probe/trial": np.repeat([0, 1, 2], [4, 5, 4]),
        "probe/tick": [0, 1, 2, 3, 0, 1, 2, 3, 4, 0, 1, 2, 3],
        "probe/time": np.arange(13) / 10,
        "probe/dopamine": [0, 1, 2, 50, 0, 3, 4, 5, -90, 0, 8, 9, -70.0],
        "spikes/lip/time": [0.11, 0.15, 0.25, 0.28, 0.55, 0.72, 0.75, 0.78, 1.05],
        "spikes/lip/neuron": [0, 1, 0, 0, 0, 1, 1, 1, 0],
        "spikes/lip/channel_of_neuron": [0, 1],
        "raster_trials": [0, 1, 2],
    }.items():
        traces.add(name, values)
    return bl.Run("random-dots", "spiking", 0, {}, trials, {"note": "<b>"}, traces, {})


@pytest.fixture(scope="module")
def spiking():
    settings = {"train_trials": 3000, "test_trials": 300, "critic.rate": 0.03, "actor.rate": 0.02}
    return bl.run("random-dots", settings | {"record.raster_trials": 300}, level="spiking", seed=1)


def test_events_worked_by_hand(small):
    expected = [[0, 0.1, 0.3, 0.3, 0.4], [0.4, 0.5, 0.8, 0.8, 0.9], [0.9, 1.0, np.nan, 1.2, 1.3]]
    np.testing.assert_allclose(small.events[["start", "stimulus", "response", "feedback", "stop"]], expected)


def test_a_trace_aligned_to_the_stimulus_leaves_out_the_outcome_and_other_trials(small):
    table = small.psth("dopamine", window=(-0.3, 0.6), count=True)
    np.testing.assert_allclose(
        table[["time", "rate", "trials"]].T,
        [[-0.05, 0.05, 0.15, 0.25], [0, 4, 5, 5], [3, 3, 3, 1]],
        atol=1e-9,
    )
    assert table["sem"][1] == pytest.approx(np.std([1, 3, 8], ddof=1) / np.sqrt(3))
    assert small.psth("dopamine", until=None)["rate"].iloc[-1] == pytest.approx((50 + 5 - 70) / 3)
    assert small.psth("dopamine", "feedback", by="trial").query("time > 0")["rate"].tolist() == pytest.approx(
        [50, -90, -70]
    )


def test_lip_is_averaged_over_the_neurons_that_prefer_the_choice(small):
    def last_bin(**options):
        return small.psth("lip", "response", window=(-0.1, 0), **options)

    assert list(last_bin(by="coherence")) == ["time", "coherence", "rate", "sem"]
    assert last_bin()[["rate", "sem"]].to_numpy()[0] == pytest.approx([25, 5])
    assert last_bin(toward=False)["rate"].item() == 0
    assert last_bin(by="toward").set_index("toward")["rate"].to_dict() == pytest.approx({False: 0, True: 25})
    # Both neurons of a trial make one sample.
    assert last_bin(toward=None)[["rate", "sem"]].to_numpy()[0] == pytest.approx([12.5, 2.5])
    assert last_bin(where={"coherence": 12.8 / 100, "unit": [1]})["rate"].item() == pytest.approx(30)


def test_a_users_protocol_says_what_its_channels_prefer(small):
    own = replace(small, origin={"script": "mine.py"}, traces=pickle.loads(pickle.dumps(small.traces)))
    assert own.psth("lip", "response", window=(-0.1, 0))["rate"].item() == pytest.approx(12.5)
    own.traces.add("preferred/lip", [1, 0])
    assert own.psth("lip", "response", window=(-0.1, 0))["rate"].item() == 0


def test_the_raster_draws_the_table_of_spikes(small):
    spikes = small.spike_times("lip", "response")
    assert spikes["time"].tolist() == pytest.approx([-0.19, -0.05, -0.02, -0.15, -0.25, -0.08, -0.05, -0.02])
    assert spikes["row"].tolist() == [0] * 4 + [1] * 4
    axes = small.raster("lip", "response").axes[0]
    time, height = axes.collections[0].get_offsets().T
    assert (list(time), list(height.round())) == (spikes["time"].tolist(), (spikes["row"] + 1).tolist())
    assert list(axes.lines[0].get_xdata()) == pytest.approx([-0.2, -0.3])


@given(st.sampled_from([0.01, 0.05, 0.1, 0.2]), st.sampled_from(["start", "stimulus", "feedback", "stop"]))
def test_bins_that_tile_a_trial_hold_each_of_its_spikes_once(small, width, align):
    window = tuple(np.array([0, 0.4]) - small.events[align][0])
    table = small.psth("lip", align, where={"trial": 0}, toward=None, until=None, window=window, bin=width)
    assert 2 * width * table["rate"].sum() == pytest.approx(4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.psth("lpi"), "Unknown signal 'lpi'"),
        (lambda run: run.psth("lip", "saccade"), "Unknown event 'saccade'. Known: feedback"),
        (lambda run: run.psth("lip", by="coherance"), "Did you mean 'coherence'"),
        (
            lambda run: run.psth("lip", where={"coherence": 12.8}),
            "No recorded trial has coherence = 12.8. .* 0.128",
        ),
        (lambda run: run.psth("lip", window=(1, 0)), "window is a start and a later stop"),
        (lambda run: run.psth("lip", window=(5, 6)), "No trial holds a whole bin"),
        (lambda run: run.psth("lip", bin=0), "bin is a number"),
        (lambda run: run.psth("lip", bin=1e-9), "too large"),
        (lambda run: run.raster("dopamine"), "has no spikes"),
        (lambda run: replace(run, traces=Traces()).psth("lip"), "No activity was recorded"),
    ],
)
def test_bad_requests_name_their_cause(small, call, message):
    with pytest.raises(bl.InputError, match=message):
        call(small)


def test_a_notebook_gets_escaped_text_and_pictures(small, dots_run):
    assert "&lt;b&gt;" in small._repr_html_()
    assert "<b>" not in small._repr_html_()
    figures = dots_run.plot()
    assert set(figures) == {path.stem for path in dots_run.folder.glob("figures/*.png")}
    assert figures._repr_html_().count("<img") == len(figures)
    assert dots_run.plot("circuit")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(bl.InputError, match="Did you mean 'behaviour'"):
        bl.compare(dots_run, "roitman2002").plot("behavior")


def test_a_folder_of_the_first_release_has_the_same_calls():
    run = bl.load_run(FORMAT_1)
    belief = run.psth("belief", "start", by="channel", toward=None, window=(0, 0.01))
    assert belief["rate"].tolist() == pytest.approx([0.5, 0.5], abs=0.1)


def test_the_belief_at_the_response_is_that_of_the_last_sample(dots_run):
    probe, trials = dots_run.traces.under("probe"), dots_run.trials
    choice = trials["choice"].to_numpy(float, na_value=np.nan)[probe["trial"]]
    last = (probe["tick"] == trials["steps"].to_numpy()[probe["trial"]]) & ~np.isnan(choice)
    last &= probe["trial"] < 21_000  # those with time courses
    expected = probe["belief"][last, choice[last].astype(int)].mean()
    assert dots_run.psth("lip", "response", window=(-0.01, 0))["rate"].item() == pytest.approx(expected)


def test_lip_neurons_fire_as_the_belief_that_they_carry(spiking):
    rate, belief = (
        spiking.psth(name, "response", "toward", window=(-0.02, 0), bin=0.02) for name in ("lip", "belief")
    )
    expected = spiking.parameters["lip"]["peak_rate"] * belief["rate"] / len(spiking.parameters["coherences"])
    assert (abs(rate["rate"] - expected) < 3 * rate["sem"]).all()
    assert rate["rate"][1] > 1.5 * rate["rate"][0]
    assert {"dopamine", "probe/dopamine"} < set(spiking.signals)


def test_pynapple_counts_the_same_spikes(spiking):
    nap = pytest.importorskip("pynapple")
    data = spiking.to_pynapple()
    units = data["units"][data["units"].region == "Dopamine"]
    start = spiking.events["feedback"][spiking.traces["raster_trials"]].to_numpy()
    counted = units.restrict(nap.IntervalSet(start, start + 0.01)).rate.mean()
    assert spiking.psth("dopamine", "feedback", window=(0, 0.01))["rate"].item() == pytest.approx(counted)
    assert len(data["trials"]) == len(spiking.trials)
    np.testing.assert_array_equal(data["trials"].coherence, spiking.trials["coherence"])
    np.testing.assert_array_equal(data["belief"].values, spiking.traces["probe/belief"])


def test_a_labs_file_goes_through_the_same_calls():
    trials = pd.DataFrame(
        {"trial": [1, 2], "coherence": 0.128, "correct": 1, "rt": [0.2, 0.3], "in_rf": [1, 1]}
    )
    spikes = pd.DataFrame(
        {"trial": [1, 1, 1, 2, 2, 2, 2], "time_s": [0.01, 0.15, 0.18, 0.22, 0.25, 0.28, 0.4]}
    )
    lab = bl.load_recording(trials, spikes=bl.SpikeOptions(spikes))
    table = lab.psth("lip", "response", by="coherence", window=(-0.1, 0), bin=0.1)
    assert table.to_numpy()[0] == pytest.approx([-0.05, 0.128, 25, 5])
    assert len(lab.raster("lip").axes[0].collections[0].get_offsets()) >= 6
    pytest.importorskip("pynapple")
    data = lab.to_pynapple()
    before = data["trials"].response_time.to_numpy()[:, None] - data["units"][0].t
    assert ((before > 0) & (before < 0.1)).sum(axis=1).tolist() == [2, 3]


def test_the_public_neurons_give_their_published_rates(data):
    monkeys = bl.load_recording("roitman2002")
    trials = monkeys.trials
    trials["kept"] = (trials["rt"] >= 0.5) & ((trials["correct"] == 1) | (trials["coherence"] == 0))
    rates = monkeys.psth("lip", by="coherence", where={"kept": True}, window=(0.3, 0.4), bin=0.1)["rate"]
    assert rates.tolist() == pytest.approx([44.4, 45.5, 48.7, 50.9, 56.5, 63.2], abs=0.06)
    mice = bl.load_recording("eshel2016").psth(
        "dopamine", "feedback", ["cued", "size", "unit"], window=(0, 0.6), bin=0.6
    )
    cued = mice[mice["cued"]].groupby("size")["rate"].mean()
    assert cued.tolist() == pytest.approx([5.0, 5.8, 6.8, 8.2, 9.9, 13.5, 16.5], abs=0.15)
    assert len(bl.load_recording("costa-reversal").trials) == 1106 * 80
    assert bl.summarize("palmer2005").metrics["trials"] == 3373
