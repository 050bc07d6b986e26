"""`summarize` and `compare`, on files of our own making and on the public ones."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from populations.errors import InputError
from protocols import compare, random_dots, summarize
from protocols.analysis.behaviour import Timing
from protocols.comparison.dopamine import model_averages
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import read_recording
from protocols.recordings.table_options import TableOptions
from protocols.runs.report import Comparison

TABLE = "who,coh,correct,rt\nA,51.2,1,400\nA,3.2,1,800\nB,3.2,1,600\nb,3.2,0,900\nB,3.2,,\n"
T1RT = TableOptions(
    columns={
        "unit": "x1",
        "coherence": "x3",
        "choice": "x5",
        "correct": "x6",
        "onset": "x7",
        "movement": "x8",
        "spikes": "s",
    },
    units={"coherence": "permille"},
    codes={"preferred": 1},
)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def animal(dots_run):
    """The run's own trials, as if a step took 7 ms and the rest of a reaction 300 ms."""
    trials = dots_run.test_trials
    return trials[["trial", "coherence", "choice", "correct"]].assign(rt=0.3 + 0.007 * trials["steps"])


def test_summary_by_hand(cli, write):
    done = cli("summarize", write(TABLE), "--json", "--by", "WHO")
    found = json.loads(done.stdout)
    assert (found["trials"], found["no_response"], found["coherences"]) == (5, 1, [0.032, 0.512])
    assert found["accuracy"] == pytest.approx([2 / 3, 1])
    assert found["mean_rt_correct"] == pytest.approx([0.7, 0.4])
    assert found["mean_rt_error"] == [0.9, None]
    assert {name: each["accuracy"] for name, each in found["groups"].items()} == {
        "who A": [1, 1],
        "who B": [0.5],
    }
    assert "in milliseconds" in done.stderr


def test_options_reach_the_reader_and_the_text_states_what_was_assumed(cli, write):
    path = write("s\tc\to\tt\nx\t1\tW\t50\nx\t1\tL\t-1\ny\t1\tL\t60\nz\t1\tL\t60\n")
    options = "--column coherence=c --column correct=o --column RT=t --unit rt=ms --unit coherence=percent"
    more = "--missing rt=-1 --code correct=W --code error=L --where s=x --where s=y --without s=y --delimiter tab"
    printed = cli("summarize", path, *options.split(), *more.split()).stdout
    assert "2 trials, 1 with no response" in printed
    assert printed.splitlines()[2].split() == ["1", "1", "1", "1.000", "50", "–"]
    assert "in milliseconds, as given" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--column rt", "NAME=VALUE"),
        ("--column rt=a --column rt=b", "given twice"),
        ("--code right=1", "Unknown --code"),
        ("--encoding rot13", "Unknown --encoding"),
        ("--decimal ;", "--decimal takes"),
        ("--header-row 99", "no column names in row 99"),
        ("--sheet A", "for workbooks"),
        ("--by whom", "Did you mean 'who'"),
        ("--region cortex", "Unknown region"),
    ],
)
def test_bad_options_exit_with_one_message(cli, write, options, message):
    done = cli("summarize", write(TABLE), *options.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_users_text_stays_text(cli, write, tmp_path):
    path = write(TABLE.replace("who", "=who").replace("A", "<b>$\\x$\x1b"), "<i>.csv")
    done = cli("summarize", path, "--by", "=who", "--out", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;i&gt;.csv" in page
    assert "<b>" not in page
    assert "\x1b" not in done.stdout
    assert pd.read_csv(tmp_path / "out/groups.csv")["group"].str.startswith("'=who").all()


def test_a_runs_own_table(dots_run):
    summary = summarize(dots_run.folder / "trials.csv")
    test = dots_run.test_trials.dropna(subset="choice")
    np.testing.assert_allclose(summary.table["accuracy"], test.groupby("coherence")["correct"].mean())
    times = test[test["correct"] == 1].groupby("coherence")["decision_time"].mean() + 0.38
    np.testing.assert_allclose(summary.table["rt_correct"], times)
    assert f"left out {dots_run.parameters['train_trials']:,} of training" in summary.assumptions[0]


def test_the_monkeys_table(data):
    found = summarize(data / "roitman2002/roitman_rts.csv").metrics
    raw = pd.read_csv(data / "roitman2002/roitman_rts.csv")
    assert found["trials"] == 6149
    np.testing.assert_allclose(found["accuracy"], raw.groupby("coh")["correct"].mean())
    np.testing.assert_allclose(found["mean_rt_correct"], raw[raw["correct"] == 1].groupby("coh")["rt"].mean())


def test_palmers_six_people(data):
    paths = list(data.glob("palmer2005/*.mat"))
    assert len(paths) == 6
    for path in paths:
        raw = loadmat(path, squeeze_me=True)
        accuracy = pd.Series((raw["cohs"] > 0) == raw["choice"]).groupby(abs(raw["cohs"])).mean()
        np.testing.assert_allclose(summarize(path).metrics["accuracy"], [0.5, *accuracy.iloc[1:]])


def test_the_real_nwb_file_names_its_columns_and_its_units_can_be_read(cli, data):
    pynwb = pytest.importorskip("pynwb")
    (path,) = data.glob("nwb-sample/*.nwb")
    done = cli("summarize", path)
    assert done.returncode == 2
    assert all(
        each in done.stderr for each in ("no column for coherence or rt", "'pole_in_time'", "'response'")
    )

    # This is no dots task, so other columns stand in, to check the alignment against pynwb.
    columns = {"coherence": "stim_present", "onset": "pole_in_time", "movement": "cue_start_time"}
    options = TableOptions(columns, {"coherence": "fraction"}, missing={"correct": "early lick"})
    table, spikes = read_recording(path, options)
    assert (len(table.trials), table.trials["correct"].sum(), table.trials["rt"].count()) == (412, 175, 255)
    with pynwb.NWBHDF5IO(path) as io:
        file = io.read()
        onsets, units = file.trials["pole_in_time"][:], file.units["spike_times"][:]
    for (unit, trial), times in zip(
        spikes.trains[["unit", "trial"]].values, spikes.activity.times, strict=True
    ):
        assert np.sum(abs(times - 1) < 1) == np.sum(abs(units[int(unit) - 1] - onsets[trial] - 1) < 1)
    assert sum(map(len, spikes.activity.times)) > 5000


def test_the_monkeys_neurons_as_a_users_file_score_as_the_data_set_does(data, dots_run):
    own, named = compare(dots_run, data / "roitman2002/T1RT.mat", T1RT), compare(dots_run, "roitman2002")
    for name, value in named.metrics.items():
        assert own.metrics[name] == pytest.approx(value) == dots_run.metrics[name]


def test_built_in_summaries_stand_in_only_if_no_data_folder_is_named(cli, dots_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path))
    assert (
        "is missing. Run `beliefloop data fetch roitman2002`"
        in cli("compare", dots_run.folder, "roitman2002").stderr
    )
    (tmp_path / "roitman2002").mkdir()
    for name in ("roitman_rts.csv", "T1RT.mat"):
        (tmp_path / "roitman2002" / name).write_text("cut short")
    assert "is damaged" in cli("compare", dots_run.folder, "roitman2002").stderr

    monkeypatch.delenv("BELIEFLOOP_DATA")
    monkeypatch.setattr("protocols.recordings.datasets.user_data_path", lambda _: tmp_path / "none")
    before = contents(dots_run.folder)
    found = json.loads(cli("compare", dots_run.folder, "roitman2002", "--json").stdout)
    assert found["lip_r2"] == pytest.approx(dots_run.metrics["lip_r2"], abs=1e-4)
    assert "built-in summary" in (tmp_path / "runs/run-vs-roitman2002/report.html").read_text()
    assert contents(dots_run.folder) == before


def test_recordings_that_do_not_apply(dots_run):
    with pytest.raises(InputError, match="can be compared with: roitman2002"):
        compare(dots_run, "costa-reversal")
    with pytest.raises(InputError, match="Did you mean 'roitman2002'"):
        compare(dots_run, "roitman")
    with pytest.raises(InputError, match="for your own files"):
        compare(dots_run, "roitman2002", TableOptions(where={"monkey": 1}))
    with pytest.raises(InputError, match="cannot be compared with a file"):
        compare(replace(dots_run, trials=dots_run.trials[["trial"]]), "a.csv")


def test_a_protocol_can_read_the_file_itself(dots_run, tmp_path, monkeypatch):
    def own(run, path, options):
        return Comparison({"read": [run.seed, path.name, options.sheet]})

    monkeypatch.setattr(random_dots, "PROTOCOL", replace(random_dots.PROTOCOL, compare_file=own))
    compare(dots_run, "a.xlsx", TableOptions(sheet="B"), out=tmp_path / "out")
    assert json.loads((tmp_path / "out/metrics.json").read_text()) == {"read": [1, "a.xlsx", "B"]}


def test_output_never_replaces_the_run_or_the_input(dots_run, write, tmp_path):
    run, path = shutil.copytree(dots_run.folder, tmp_path / "run"), write(TABLE)
    write("{}", "metrics.json")
    before = contents(tmp_path)
    for out in (run, run / "inside", tmp_path):
        with pytest.raises(InputError, match="Choose another"):
            compare(run, path, out=out, force=True)
    with pytest.raises(InputError, match="being read"):
        summarize(run / "trials.csv", out=run, force=True)
    assert contents(tmp_path) == before


def test_known_timing_is_recovered(dots_run, animal):
    found = compare(dots_run, animal).metrics
    assert [
        found[name] for name in ("accuracy_rmse", "rt_rmse", "fitted_step", "fitted_non_decision")
    ] == pytest.approx([0, 0, 0.007, 0.3], abs=1e-9)


def test_other_coherences_are_not_scored_and_the_remedy_is_given(cli, dots_run, write, tmp_path):
    done = cli(
        "compare", dots_run.folder, write("coh,correct,rt\n5,1,500\n20,1,400\n"), "--out", tmp_path / "out"
    )
    assert "--set coherences=0.05,0.2" in done.stdout
    assert json.loads((tmp_path / "out/metrics.json").read_text())["accuracy_rmse"] is None


def poisson_spikes(rates, start, random):
    """A long table from each trial's rate in successive milliseconds."""
    times = {
        trial: start + (np.flatnonzero(random.random(len(rate)) < rate / 1000) + 0.5) / 1000
        for trial, rate in rates
    }
    return pd.DataFrame(
        {
            "trial": np.repeat(list(times), [len(each) for each in times.values()]),
            "time": np.concatenate(list(times.values())),
        }
    )


def traces(run, name):
    probe = run.traces.under("probe")
    starts = np.flatnonzero(probe["tick"] == 0)
    return dict(zip(probe["trial"][starts], np.split(probe[name], starts[1:]), strict=True))


def test_neurons_made_from_the_belief_give_back_their_gain_offset_and_latency(dots_run, animal, tmp_path):
    def rate(belief):
        steps = (np.arange(7 * len(belief) + 400) - 150) / 7
        # At the rates of real neurons, the gain and the latency would trade off by a tenth from sample to sample.
        return 160 + 800 * np.interp(steps, np.arange(len(belief) - 1), belief[:-1])

    beliefs = traces(dots_run, "belief")
    random = np.random.default_rng(0)
    spikes = pd.concat(
        poisson_spikes(((trial, rate(each[:, side])) for trial, each in beliefs.items()), 0, random).assign(
            unit=side
        )
        for side in (0, 1)
    )
    result = compare(
        dots_run, animal[animal["trial"].isin(beliefs)], spikes=SpikeOptions(spikes), out=tmp_path / "out"
    )
    assert result.metrics["fitted_lip_gain"] == pytest.approx(800, rel=0.1)
    assert result.metrics["fitted_lip_offset"] == pytest.approx(160, rel=0.25)
    assert result.metrics["fitted_lip_latency"] == pytest.approx(0.15, abs=0.021)
    assert result.metrics["lip_r2"] > 0.8
    assert (tmp_path / "out/figures/lip.pdf").exists()


def test_neurons_made_from_the_td_error_give_back_their_gain_and_shuffled_ones_do_not(
    dots_run, animal, tmp_path
):
    def rate(errors):
        # Each error is spread over 100 ms, so this is a gain of 0.02 on a baseline of 100 spikes/s.
        impulses = np.zeros(200 + 7 * len(errors) + 1200)
        impulses[200 + 7 * np.arange(len(errors) - 1)] = errors[:-1]
        impulses[200 + 300 + 7 * (len(errors) - 2)] = errors[-1]
        return 100 + 0.02 * np.convolve(impulses, np.full(100, 10))[: len(impulses)]

    errors, random = traces(dots_run, "dopamine"), np.random.default_rng(0)
    spikes = poisson_spikes(((trial, rate(each)) for trial, each in errors.items()), -0.2, random)
    trials = animal[animal["trial"].isin(errors)]
    found = compare(dots_run, trials, spikes=SpikeOptions(spikes, "dopamine"), out=tmp_path / "out").metrics
    assert found["fitted_dopamine_gain"] == pytest.approx(0.02, rel=0.2)
    assert found["fitted_dopamine_offset"] == pytest.approx(100, abs=2)
    assert found["dopamine_r2"] > 0.8
    shuffled = trials.assign(correct=random.permutation(trials["correct"]))
    assert (
        abs(
            compare(dots_run, shuffled, spikes=SpikeOptions(spikes, "dopamine")).metrics[
                "fitted_dopamine_gain"
            ]
        )
        < 0.005
    )


def test_the_models_errors_are_placed_by_hand():
    trials = pd.DataFrame({"trial": [0], "coherence": 0.1, "choice": 0, "correct": 1, "steps": 2})
    probe = {"trial": np.zeros(4, dtype=int), "tick": np.arange(4), "dopamine": np.array([1.0, 2, 4, 8])}
    averages = model_averages(trials, probe, Timing(0.01, 0.5))
    assert averages[averages["rate"] > 1e-6][["event", "time", "rate"]].round(6).values.tolist() == [
        ["dots", 0.01, (1 + 2) / 0.02],
        ["dots", 0.03, 4 / 0.02],
        ["feedback", 0.01, 8 / 0.02],
    ]
