"""Responses, spikes and photometry with a planted signal, regressed on a made-up replay."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import beliefloop as bl
from protocols.comparison.regression.design import design_for
from protocols.comparison.regression.fits import fit_response
from protocols.comparison.regression.scores import pooled, slope
from protocols.recordings.neural.response import Response
from protocols.runs.replays.folder import write_replay

KEYS = ["subject", "session", "trial"]


@pytest.fixture(autouse=True)
def no_figures(request, monkeypatch):
    """Only the tests of the report draw it, since that takes most of the time."""
    monkeypatch.setattr("protocols.runs.replays.folder.sections_of", lambda _: [])
    if "report" not in request.node.name:
        for name in ("overview", "response_section"):
            monkeypatch.setattr(f"protocols.comparison.regression.regress.{name}", lambda *_: None)


@pytest.fixture
def replay(made_up_replay):
    return made_up_replay(subjects=2, sessions=3)


@pytest.fixture
def lone(made_up_replay):
    return made_up_replay(sessions=1, each=80)


def noise(replay, seed=1):
    return np.random.default_rng(seed).normal(size=len(replay.trials))


def planted(replay):
    return replay.regressors[KEYS].assign(dff=replay.regressors["rpe_outcome"] + 0.1 * noise(replay))


def scores(replay, recording, name="dff", **options):
    return bl.compare(replay, recording, **options).metrics["responses"][name]


def measured(result, name):
    return result.tables["responses"].query("response == @name").sort_values("position", kind="stable")


def test_the_scores_are_those_of_scikit_learn_for_each_subject(replay):
    table = planted(replay)
    table.loc[table["subject"] == "m2", "dff"] *= -1000
    found, expected = (
        scores(replay, table),
        {"r2_model": [], "r2_baseline": [], "single": [], "leading": [], "r": []},
    )
    for _, own in replay.regressors.assign(y=table["dff"], side=2 * replay.trials["choice"] - 1).groupby(
        "subject"
    ):
        s, reward = own["contrast"], own["reward"]
        designs = {
            "r2_model": own.loc[:, "p_last":"rpe_outcome"],
            "r2_baseline": np.c_[
                s, abs(s), own["side"], s * own["side"], reward, reward * s, reward * abs(s)
            ],
            "single": own[["rpe_outcome"]],
        }
        designs["leading"] = np.c_[designs["r2_baseline"], own["rpe_outcome"]]
        for name, design in designs.items():
            held_out = cross_val_predict(
                LinearRegression(), design, own["y"], groups=own["session"], cv=LeaveOneGroupOut()
            )
            expected[name].append(r2_score(own["y"], held_out))
        expected["r"].append(own["y"].corr(own["rpe_outcome"]))
    for name in ("r2_model", "r2_baseline"):
        assert [each[name] for each in found["subjects"].values()] == pytest.approx(expected[name])
        assert found[name] == pytest.approx(np.mean(expected[name]))
    assert found["single"]["rpe_outcome"] == pytest.approx(
        {"r2": np.mean(expected["single"]), "r": np.mean(expected["r"])}
    )
    assert found["gain"] == pytest.approx(found["r2_both"] - found["r2_baseline"])
    assert found["gain_leading"] == pytest.approx(np.mean(expected["leading"]) - found["r2_baseline"])
    assert 0 < found["gain_low"] < found["gain"] < found["gain_high"]


def test_noise_shows_no_gain_and_the_intervals_of_its_coefficients_hold_zero(made_up_replay):
    replay = made_up_replay(sessions=8, each=40)
    design, claimed, covered = design_for(replay, "stimulus"), 0, 0
    for seed in range(60):
        response = Response("noise", "stimulus", np.arange(320), noise(replay, 100 + seed))
        folds = fit_response(response, design, replay.trials).folds
        claimed += pooled(folds)["gain_low"] > 0
        covered += slope(folds, "value")["low"] < 0 < slope(folds, "value")["high"]
    assert claimed <= 1
    assert 52 <= covered < 60


def test_a_pattern_of_one_session_is_not_predicted_from_the_others(replay):
    sign = replay.trials["session"].map({1: 1, 2: -1, 3: 0})
    table = replay.regressors[KEYS].assign(
        dff=sign * replay.regressors["rpe_outcome"] + replay.trials["session"]
    )
    assert scores(replay, table)["r2_both"] < 0


def test_neither_side_predicts_a_response_to_the_stimulus_from_what_follows(replay):
    table = replay.regressors[KEYS].assign(cue_dff=replay.trials["reward"] + 0.01 * noise(replay))
    early = scores(replay, table, "cue_dff")
    late = scores(replay, table, "cue_dff", responses={"cue_dff": "outcome"})
    assert early["regressors"] == {
        "model": ["rpe_stimulus", "value", "confidence", "belief", "p_last"],
        "baseline": ["stimulus", "strength"],
    }
    assert early["r2_both"] < 0.2 < 0.99 < min(late["r2_model"], late["r2_baseline"])


def test_a_bent_effect_of_the_stimulus_is_no_gain_over_its_levels(replay):
    replay.regressors["value"] = replay.trials["stimulus"].abs() ** 0.2
    found = scores(replay, pd.DataFrame({"stim": replay.regressors["value"] + 0.1 * noise(replay)}), "stim")
    assert found["gain_over_levels"] < 0.005 < 0.2 < found["gain"]


def test_one_session_is_split_into_runs_or_into_its_blocks(lone):
    result = bl.compare(lone, planted(lone)[["dff"]])
    assert result.metrics["responses"]["dff"]["folds"] == ["contiguous"]
    assert "consecutive trials" in result.assumptions[-1]
    lone.trials["episode"] = np.arange(80) // 10
    assert scores(lone, planted(lone))["folds"] == ["episode"]


def test_a_bandit_and_a_model_with_no_errors_are_scored_on_what_they_have(replay):
    table = planted(replay)
    replay = replace(replay, trials=replay.trials.drop(columns="stimulus"))
    replay.regressors[["value", "rpe_stimulus", "chosen_value", "rpe_outcome"]] = np.nan
    replay.trials.loc[5, "choice"], table.loc[7, "dff"] = np.nan, np.nan
    result = bl.compare(replay, table.assign(cue=noise(replay)))
    early, late = (result.metrics["responses"][name] for name in ("cue", "dff"))
    assert (early["regressors"]["baseline"], late["regressors"]["baseline"]) == ([], ["choice", "reward"])
    assert (early["trials"], late["trials"]) == (360, 358)
    assert "1 with nothing recorded, and 1 that lack a regressor" in " ".join(result.assumptions)


def test_every_way_of_matching_gives_the_same_scores(replay):
    table = planted(replay)
    expected = scores(replay, table)
    shuffled = table.sample(frac=1, random_state=0).rename(columns={"subject": "Mouse", "trial": "Trial No"})
    by_session = table.drop(columns="trial").sort_values("session", ascending=False, kind="stable")
    itself = replay.regressors.loc[:, :"reward"].assign(dff=table["dff"])
    for each in (shuffled.assign(Mouse=shuffled["Mouse"].str.upper()), by_session, table[["dff"]], itself):
        found = bl.compare(replay, each).metrics["responses"]
        assert list(found) == ["dff"]
        assert found["dff"]["gain"] == pytest.approx(expected["gain"])
    assert "nothing for 10 of the replay's 360 trials" in " ".join(bl.compare(replay, table[10:]).assumptions)


def test_the_replayed_table_gives_its_own_responses_of_the_rows_that_were_replayed(replay, tmp_path):
    replay.regressors.insert(3, "outcomeresponse", planted(replay)["dff"])
    replay.regressors.insert(3, "cost", noise(replay))
    replay.regressors.loc[:, :"reward"].to_csv(tmp_path / "trials.csv", index=False)
    part = replace(
        replay,
        **{name: getattr(replay, name)[180:].reset_index(drop=True) for name in ("trials", "regressors")},
    )
    found = bl.compare(part, tmp_path / "trials.csv").metrics["responses"]
    assert list(found) == ["outcomeresponse"]
    assert found["outcomeresponse"]["subjects"] == {
        "m2": pytest.approx(scores(replay, planted(replay))["subjects"]["m2"])
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t, r: t[["dff"]][1:], "has 359 rows, and the replay has 360 trials"),
        (lambda t, r: t.drop(columns="trial")[:-1], "59 rows of subject 'm2', session '3'"),
        (lambda t, r: t.assign(trial=t["trial"] - 1), "row 1, column 'trial': '0' is no trial of the replay"),
        (lambda t, r: t.replace("m2", "m9"), "row 181, column 'subject': 'm9' is no subject"),
        (lambda t, r: t.drop(columns="session")[1:], "no column for session"),
        (lambda t, r: pd.concat([t, t[:1]]), "row 361, column 'trial': '1' is in an earlier row too"),
        (lambda t, r: t[["dff"]].assign(contrast=r["contrast"])[::-1], "not what the replayed table has"),
        (lambda t, r: t.assign(dff=t["dff"].astype(object).mask(t.index == 4, "x")), "row 5, column 'dff'"),
        (lambda t, r: t.rename(columns={"dff": "reward_cue"}), "--response reward_cue=EVENT"),
        (lambda t, r: r.loc[:, :"reward"], "--response COLUMN"),
        (lambda t, r: t[:20], "no subject has 30 trials"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(replay, change, message):
    with pytest.raises(bl.InputError, match=message):
        bl.compare(replay, change(planted(replay), replay.regressors))


def spike_list(replay):
    """Unit a fires 0 to 9 spikes after the outcome, by its error, and b 1 to 3 after the stimulus."""
    counts = (4.5 + 4 * replay.regressors["rpe_outcome"]).round().clip(0, 9).astype(int)
    rows = []
    for k, trial in replay.regressors[KEYS].assign(onset=replay.trials["stimulus_time"]).iterrows():
        lags = [("a", 1.01 + 0.05 * n) for n in range(counts[k])] + [("b", 0.1 * n) for n in range(1 + k % 3)]
        rows += [
            (*trial[KEYS], unit, trial["onset"] + lag, lag) for unit, lag in [*lags, ("a", 1.7), ("b", -0.2)]
        ]
    return pd.DataFrame(rows, columns=[*KEYS, "unit", "time", "lag"]), counts.to_numpy()


def test_spikes_are_counted_alike_on_any_clock(made_up_replay):
    replay = made_up_replay(sessions=2)
    spikes, counts = spike_list(replay)
    on_clock = spikes[["session", "unit", "time"]]
    layouts = [
        (on_clock, None),
        (on_clock.assign(time=1000 * spikes["time"]), None),
        (spikes.drop(columns="lag"), None),
        (spikes.drop(columns="time").rename(columns={"lag": "spike_time"}), None),
        (
            replay.regressors[KEYS].assign(stim_onset=replay.trials["stimulus_time"] + 100),
            on_clock.assign(time=spikes["time"] + 100),
        ),
    ]
    for recording, separate in layouts:
        result = bl.compare(replay, recording, spikes=bl.SpikeOptions(separate))
        late, early = measured(result, "spikes_outcome"), measured(result, "spikes_stimulus")
        np.testing.assert_allclose(late[late["unit"].str.endswith("a")]["value"], counts / 0.5)
        np.testing.assert_allclose(
            early[early["unit"].str.endswith("b")]["value"], (1 + np.arange(120) % 3) / 0.4
        )
        units = result.tables["units"].query("response == 'spikes_outcome'")
        assert (units["r_rpe_outcome"] > 0.95).tolist() == [True, True]
    with pytest.raises(bl.InputError, match="does not say which session"):
        bl.compare(replay, spikes[["unit", "time"]])


def test_spikes_in_mat_cells_and_in_nwb_units_of_any_region(lone, tmp_path, write_nwb):
    spikes, counts = spike_list(lone)
    spikes = spikes.query("unit == 'a'")
    cells = np.fromiter((each.to_numpy() for _, each in spikes.groupby("trial")["lag"]), object)
    savemat(tmp_path / "spikes.mat", {"trial": np.arange(1, 81), "spikes": cells})
    np.testing.assert_allclose(
        measured(bl.compare(lone, tmp_path / "spikes.mat"), "spikes_outcome")["value"], 2 * counts
    )
    times = pd.DataFrame(
        {"start_time": lone.trials["stimulus_time"], "stop_time": lone.trials["feedback_time"]}
    )
    unit = {"spike_times": spikes["time"].to_numpy(), "obs_intervals": [[0.0, 200.0]], "region": "OFC"}
    found = measured(bl.compare(lone, write_nwb(times, [unit])), "spikes_outcome")["value"]
    np.testing.assert_allclose(found, np.where(np.arange(80) < 40, 2 * counts, np.nan))


def photometry(replay):
    """On a level that differs in each trial: rpe_stimulus for 0.5 s, and rpe_outcome for 1 s from the outcome."""
    trial, step = np.divmod(np.arange(50 * len(replay.trials)), 50)
    own = replay.regressors.iloc[trial].reset_index(drop=True)
    signal = trial % 7 + own["rpe_stimulus"] * (step // 5 == 4) + own["rpe_outcome"] * (step // 10 == 3)
    return own[["subject", "session"]].assign(time=5.0 * (own["trial"] - 1) + step / 10, dff=signal)


def test_photometry_is_averaged_in_windows_less_its_baseline(replay):
    signal = photometry(replay)
    result = bl.compare(replay, signal.drop(index=range(30, 35)))
    expected = replay.regressors["rpe_outcome"].mask(replay.trials.index == 0)
    np.testing.assert_allclose(measured(result, "dff_outcome")["value"], expected, atol=1e-9)
    assert result.metrics["responses"]["dff_stimulus"]["single"]["rpe_stimulus"]["r2"] == pytest.approx(1)
    result = bl.compare(replay, signal, windows={"outcome": (0, 2), "baseline": None, "stimulus": None})
    assert list(result.metrics["responses"]) == ["dff_outcome"]
    expected = replay.regressors["rpe_outcome"] / 2 + np.arange(360) % 7
    np.testing.assert_allclose(measured(result, "dff_outcome")["value"], expected, atol=1e-9)


def test_each_unit_of_a_long_table_is_regressed_alone(lone):
    signal, table = photometry(lone), planted(lone).rename(columns={"dff": "spikes"})
    for each, name in ((signal, "dff"), (table, "spikes")):
        both = pd.concat([each.assign(unit="up"), each.assign(unit="down", **{name: -each[name]})])
        units = bl.compare(lone, both, responses=name if each is signal else None).tables["units"]
        assert units["r_rpe_outcome"][-2:].round(1).sort_values().tolist() == [-1, 1]
    with pytest.raises(bl.InputError, match="could be a spike, or a sample of 'dff'"):
        bl.compare(lone, signal.assign(unit=1))


def test_photometry_on_another_clock_is_refused(replay):
    signal = photometry(replay)
    made_up = replace(replay, made_up_times=["stimulus_time", "response_time", "feedback_time"])
    untimed = replace(replay, trials=replay.trials.filter(regex="(?<!_time)$"))
    for each, table, options, message in (
        (replay, signal.drop(columns="subject"), {}, "does not say which subject"),
        (replay, signal.assign(time=signal["time"] % 5), {}, "row 51, column 'time'.* not later"),
        (replay, signal.assign(time=signal["time"] + 9000), {}, "must share a clock"),
        (replay, signal.assign(dff=np.nan), {}, "evenly spaced"),
        (untimed, signal, {}, "the replayed table has none"),
        (made_up, signal, {}, "the replayed table has none"),
        (replay, signal, {"windows": {"outcome": (0, 500)}}, "in seconds"),
        (replay, planted(replay), {"windows": {"outcome": (0, 1)}}, "one response for each trial"),
    ):
        with pytest.raises(bl.InputError, match=message):
            bl.compare(each, table, **options)


def test_an_nwb_series_is_scaled_and_chosen_by_name(lone, tmp_path):
    pynwb = pytest.importorskip("pynwb")
    file, signal = pynwb.NWBFile("fibre", "test", datetime(2020, 1, 1, tzinfo=UTC)), photometry(lone)
    values, times = signal["dff"].to_numpy(), signal["time"].to_numpy()
    file.add_acquisition(pynwb.TimeSeries(name="dff", data=values, unit="V", conversion=2.0, rate=10.0))
    file.add_acquisition(
        pynwb.TimeSeries(name="cells", data=np.c_[values, -values], unit="V", timestamps=times)
    )
    with pynwb.NWBHDF5IO(tmp_path / "fibre.nwb", "w") as writer:
        writer.write(file)
    with pytest.raises(bl.InputError, match="Choose with --response"):
        bl.compare(lone, tmp_path / "fibre.nwb")
    result = bl.compare(lone, tmp_path / "fibre.nwb", responses=["dff", "cells"])
    np.testing.assert_allclose(measured(result, "dff_outcome")["value"], 2 * lone.regressors["rpe_outcome"])
    assert result.tables["units"].query("response == 'cells_outcome'")[
        "r_rpe_outcome"
    ].tolist() == pytest.approx([1, -1])


def test_the_times_that_a_replay_makes_up_for_its_traces_align_nothing(lone):
    table = lone.regressors[["trial", "contrast", "reward"]].assign(choice=lone.trials["choice"])
    with pytest.raises(bl.InputError, match="the replayed table has none"):
        bl.compare(bl.replay(table, model="q-learning", traces=True), photometry(lone))


def test_a_lone_column_is_found_below_a_title(lone, tmp_path):
    table = planted(lone)[["dff"]]
    (tmp_path / "dff.csv").write_text("Exported today\n" + table.to_csv(index=False))
    assert scores(lone, tmp_path / "dff.csv")["gain"] == pytest.approx(scores(lone, table)["gain"])


def test_the_command_writes_a_report(lone, tmp_path, cli, monkeypatch):
    folder = write_replay(lone, tmp_path / "replay")
    photometry(lone).rename(columns={"dff": "<b>$x^$"}).to_csv(tmp_path / "signal.csv", index=False)
    arguments = (
        "compare",
        folder,
        tmp_path / "signal.csv",
        "--window",
        "outcome=0,0.5",
        "--window",
        "stimulus=none",
    )
    printed = json.loads(cli(*arguments, "--json", "--out", tmp_path / "out").stdout)
    assert printed == json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert printed["responses"]["<b>$x^$_outcome"]["r2_model"] == pytest.approx(1)
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert {path.stem for path in (tmp_path / "out" / "figures").iterdir()} == {"scores", "response_1"}
    monkeypatch.setattr("protocols.comparison.compare.write_results", lambda out, *_, **__: out)
    assert "outcome.gain_leading" in cli(*arguments, "--out", tmp_path / "other").stdout
    assert "never changed" in cli(*arguments, "--out", folder / "inside").stderr
