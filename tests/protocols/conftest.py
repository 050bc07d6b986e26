from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from protocols.runs.record import Run, Traces


@pytest.fixture
def write(tmp_path):
    def to_file(text, name="trials.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return tmp_path / name

    return to_file


@pytest.fixture
def write_nwb(tmp_path):
    """Writes with pynwb, so the reader is checked against the reference implementation."""
    pynwb = pytest.importorskip("pynwb")

    def to_file(trials, units=()):
        file = pynwb.NWBFile("dots", "test", datetime(2020, 1, 1, tzinfo=UTC))
        for name in trials.columns.drop(["start_time", "stop_time"]):
            file.add_trial_column(name, name)
        for row in trials.to_dict("records"):
            file.add_trial(**row)
        for name in {name for unit in units for name in unit} - {"spike_times", "obs_intervals"}:
            file.add_unit_column(name, name)
        for unit in units:
            file.add_unit(**unit)
        with pynwb.NWBHDF5IO(tmp_path / "session.nwb", "w") as io:
            io.write(file)
        return tmp_path / "session.nwb"

    return to_file


@pytest.fixture(scope="session")
def lif_run():
    """Makes a run of the lif level from its trials, and from each population's channels and spike trains."""

    def make(trials, protocol="random-dots", **populations):
        traces = Traces()
        for name, (channels, trains) in populations.items():
            time = np.concatenate(trains)
            neuron = np.arange(len(trains), dtype=np.int16).repeat([len(each) for each in trains])
            order, channels = np.argsort(time, kind="stable"), np.array(channels, dtype=np.int16)
            traces.add(f"spikes/{name}/time", time[order], "s")
            traces.add(f"spikes/{name}/neuron", neuron[order])
            traces.add(f"spikes/{name}/channel", channels[neuron[order]])
            traces.add(f"spikes/{name}/channel_of_neuron", channels)
        traces.add("raster_trials", trials["trial"])
        traces.add("raster_window", [trials["start_time"].min(), trials["stop_time"].max()], "s")
        return Run(protocol, "lif", 1, {}, trials, {}, traces, {"step_seconds": 0.0005})

    return make


@pytest.fixture(scope="session")
def timed_trials():
    """Lays dots trials, with `coherence`, `choice`, `correct` and `rt`, on one clock."""

    def make(table):
        table = table.reset_index(drop=True).astype({"choice": "Int64"})
        length = table["rt"].fillna(2) + 1.8
        start = (length.cumsum() - length).round(4)
        response = start + 0.6 + table["rt"]
        return table.assign(
            trial=table.index,
            phase="test",
            decision_time=table["rt"] - 0.25,
            start_time=start,
            targets_time=start + 0.2,
            stimulus_time=start + 0.6,
            response_time=response,
            feedback_time=response + 0.2,
            stop_time=start + length - 0.5,
        )

    return make


@pytest.fixture(scope="session")
def poisson():
    """Makes a Poisson train on a grid of 0.5 ms, at a rate that is linear between the given times."""

    def make(times, rates, seed):
        random, top = np.random.default_rng(seed), np.max(rates)
        drawn = np.sort(random.uniform(times[0], times[-1], random.poisson(top * np.ptp(times))))
        return (
            np.floor(2000 * drawn[random.uniform(0, top, drawn.size) < np.interp(drawn, times, rates)]) / 2000
        )

    return make


@pytest.fixture(scope="session")
def ramping_run(lif_run, timed_trials, poisson):
    """LIP goes from 30 spikes/s, 200 ms after the dots, to 70 at a saccade into its field, or else to 10.

    Dopamine is at 5 spikes/s, but for a burst after the feedback that is larger at weak coherence.
    """
    random, count = np.random.default_rng(0), 1500
    coherence = np.resize([0, 0.032, 0.064, 0.128, 0.256, 0.512], count)
    correct = (random.random(count) < 1 - 0.5 * np.exp(-coherence / 0.07)).astype(int)
    rt = (0.3 + random.gamma(6, (0.5 - 0.7 * coherence) / 6) + 0.1 * (1 - correct)).round(3)
    choice = random.integers(2, size=count)
    trials = timed_trials(
        pd.DataFrame({"coherence": coherence, "choice": choice, "correct": correct, "rt": rt})
    )
    trials["direction"] = np.where(correct, choice, 1 - choice)

    def trains(times, rates, seeds):
        return [
            poisson(np.column_stack(times).ravel(), np.column_stack(rates).ravel(), seed) for seed in seeds
        ]

    start, dots, saccade, feedback = (
        trials[f"{name}_time"] for name in ("start", "stimulus", "response", "feedback")
    )
    rest, lip = np.full(count, 30), []
    for side in (0, 1):
        rates = [rest, rest, np.where(choice == side, 70, 10), rest]
        lip += trains([start, dots + 0.2, saccade, feedback], rates, range(6 * side, 6 * side + 6))
    rest = np.full(count, 5)
    rates = [rest, rest, 5 + correct * 40 * (1 - 1.5 * coherence), rest]
    dopamine = trains([start, feedback, feedback + 0.1, feedback + 0.3], rates, range(20, 26))
    return lif_run(trials, lip=([0] * 6 + [1] * 6, lip), dopamine=([0] * 6, dopamine))


@pytest.fixture(scope="session")
def made_up_replay():
    """Makes a replay with no circuit: random regressors, a trial every 5 s, and on request traces."""
    from protocols.runs.replays.record import Replay

    def make(subjects=1, sessions=4, each=60, traced=False, seed=0):
        random, count = np.random.default_rng(seed), subjects * sessions * each
        episode, place = np.divmod(np.arange(count), each)
        stimulus = random.choice([-0.5, -0.25, -0.1, 0, 0.1, 0.25, 0.5], count)
        p_last = 1 / (1 + np.exp(-6 * stimulus - random.normal(0, 0.5, count)))
        choice = (random.random(count) < p_last).astype(float)
        reward = ((choice == 1) == (stimulus + random.normal(0, 0.01, count) > 0)).astype(float)
        value = 0.5 + 0.6 * np.abs(stimulus) + random.normal(0, 0.15, count)
        own = {"subject": [f"m{k // sessions + 1}" for k in episode], "session": episode % sessions + 1}
        onset = 5.0 * place + 2
        trials = pd.DataFrame(
            {"row": np.arange(count) + 2, "episode": episode, "choice": choice, "reward": reward, **own}
        ).assign(stimulus=stimulus, stimulus_time=onset, response_time=onset + 0.8, feedback_time=onset + 1)
        p_choice = np.where(choice == 1, p_last, 1 - p_last)
        regressors = pd.DataFrame({**own, "trial": place + 1, "contrast": stimulus, "reward": reward}).assign(
            p_choice=p_choice,
            p_last=p_last,
            belief=p_last**2,
            confidence=np.maximum(p_last, 1 - p_last),
            value=value,
            rpe_stimulus=value - random.normal(0.6, 0.1, count),
            chosen_confidence=p_choice,
            chosen_value=value * p_choice,
            rpe_outcome=reward - value * p_choice,
        )
        traces = None
        if traced:
            trial, lag = np.repeat(np.arange(count), 60), np.tile(np.arange(60) * 0.05 - 0.5, count)
            ramp = 30 * np.clip(lag, 0, 0.8) * (lag < 1) * (2 * p_last[trial] - 1)
            burst = 10 * regressors["rpe_outcome"].to_numpy()[trial] * (np.abs(lag - 1.22) < 0.1)
            rates = {"lip_0": 40 - ramp, "lip_1": 40 + ramp, "dopamine": 10 + burst}
            traces = pd.DataFrame({"trial": trial, "time": onset[trial] + lag, **rates})
        parameters = {"all trials": {"rate": 0.25}}
        return Replay(
            "made-up", regressors, trials, ["left", "right"], parameters, {"trials": count}, ["So."], traces
        )

    return make
