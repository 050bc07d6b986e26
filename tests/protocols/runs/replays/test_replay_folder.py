"""What a replay stores, and its NWB files as pynwb and nwbinspector read them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import beliefloop as bl
from protocols.runs.files import write_table
from protocols.runs.replays.folder import write_replay
from protocols.runs.replays.sessions import clocks

FIRST_FORMAT = Path(__file__).parents[3] / "fixtures" / "replay-format-1"


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("protocols.runs.replays.folder.sections_of", lambda _: [])


@pytest.fixture
def pynwb():
    return pytest.importorskip("pynwb")


def test_a_replay_comes_back_exactly_and_text_stays_text(made_up_replay, tmp_path):
    replay = replace(
        made_up_replay(sessions=2, traced=True), options=["left", "<b>$x^$"], made_up_times=["feedback_time"]
    )
    replay.regressors["=note"] = pd.Series(["=1+1", 'a,"b"\nc', "NA", "007", None] * 24, dtype="str")
    replay.trials.loc[3, "choice"] = replay.regressors.loc[3, "rpe_outcome"] = np.nan
    folder = write_replay(replay, tmp_path / "replay")
    loaded = bl.load_replay(folder)
    for name in ("regressors", "trials", "traces"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(replay, name), check_exact=True)
    for name in ("model", "options", "parameters", "metrics", "assumptions", "made_up_times"):
        assert getattr(loaded, name) == getattr(replay, name)
    assert pd.read_csv(folder / "regressors.csv")["'=note"][0] == "'=1+1"
    drawn = {path.stem for path in (folder / "figures").iterdir()}
    assert drawn == {"session", "calibration", "regressors", "traces"}
    assert "<b>" not in (folder / "report.html").read_text(encoding="utf-8") + loaded._repr_html_()


def test_tables_are_written_as_pandas_writes_them(tmp_path):
    table = pd.DataFrame(
        {
            "a,b": [0.1, np.nan, 1e-20, 1e22],
            "single": np.float32([0.1, 2, np.nan, 3]),
            "whole": pd.array([1, None, 3, 4], "Int64"),
            "flag": [True, False, True, True],
            "mixed": [1, 1.0, 'x"y', None],
            "kind": pd.Categorical(["p", None, "q\nr", "p"]),
        }
    )
    for each in (table, table[["a,b"]], table[:0]):
        write_table(each, tmp_path / "table.csv")
        assert (tmp_path / "table.csv").read_text() == each.to_csv(index=False, lineterminator="\n")


def test_the_first_format_opens():
    replay = bl.load_replay(FIRST_FORMAT)
    assert replay.trials["stimulus_time"].tolist() == [2, 7, 12, 2, 7, 12]
    assert replay.regressors["subject"].tolist() == ["m1"] * 6
    assert list(replay.traces) == ["trial", "time", "lip_0", "lip_1", "dopamine"]
    with pytest.raises(bl.InputError, match="load_replay"):
        bl.load_run(FIRST_FORMAT)


@pytest.mark.parametrize("name", ["replay.json", "regressors.csv", "trials.csv", "metrics.json", "traces.h5"])
def test_a_damaged_file_is_named(name, tmp_path):
    path = shutil.copytree(FIRST_FORMAT, tmp_path / "replay") / name
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(bl.InputError, match=f"damaged: {name} cannot be read"):
        bl.load_replay(path.parent)
    path.unlink()
    with pytest.raises(bl.InputError, match=f"damaged: {name} is missing"):
        bl.load_replay(path.parent)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "replay.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(bl.InputError, match="upgrade"):
        bl.load_replay(tmp_path)


def test_a_bandit_and_a_model_with_no_values_are_drawn(made_up_replay):
    replay = made_up_replay(traced=True)
    replay = replace(replay, trials=replay.trials.drop(columns="stimulus"))
    replay = replace(replay, traces=replay.traces.drop(columns=["lip_0", "lip_1"]))
    replay.regressors[["value", "rpe_stimulus", "chosen_value", "rpe_outcome"]] = np.nan
    assert [len(each.axes) for each in replay.plot().values()] == [2, 2, 1, 2]


def test_a_block_has_its_own_clock_only_if_its_times_start_again():
    trials = pd.DataFrame({"session": [1, 1, 1, 1, 2], "block": [1, 1, 2, 2, 1]})
    assert clocks(trials.assign(stimulus_time=[1, 2, 3, 4, 1])).tolist() == [0, 0, 0, 0, 1]
    assert clocks(trials.assign(stimulus_time=[1, 2, 1, 2, 1])).tolist() == [0, 0, 1, 1, 2]


def test_each_session_gets_a_valid_nwb_file_on_its_own_clock(made_up_replay, tmp_path, pynwb, no_figures):
    replay = made_up_replay(sessions=2, each=20, traced=True)
    replay.regressors["start_time"] = "early"
    folder = write_replay(replay, tmp_path / "replay", nwb=True) / "replay-sessions"
    path = folder / pd.read_csv(folder / "nwb-files.csv", index_col="session")["file"][2]
    assert pynwb.validate(path=str(path)) == []
    found = pytest.importorskip("nwbinspector").inspect_nwbfile(path, skip_validate=True)
    assert {each.check_function_name for each in found if "SUGGESTION" not in each.importance.name} <= {
        "check_subject_species_exists"
    }
    with pynwb.NWBHDF5IO(path) as reader:
        file, traces = reader.read(), replay.traces.query("trial >= 20")
        trials, series = file.trials.to_dataframe(), file.processing["traces"]
        assert "not a recording" in file.session_description
        np.testing.assert_array_equal(trials["rpe_outcome"], replay.regressors["rpe_outcome"][20:])
        assert (trials["start_time"][1], trials["start_time (file)"][1]) == (7, "early")
        np.testing.assert_array_equal(series["dopamine"].data, traces["dopamine"])
        np.testing.assert_allclose(series["lip_1"].get_timestamps(), traces["time"])
        np.testing.assert_array_equal(series["trial"].data, traces["trial"] - 20)


def test_export_takes_a_replay_folder_and_invents_no_times(made_up_replay, tmp_path, cli, pynwb, no_figures):
    replay = made_up_replay(sessions=1)
    folder = write_replay(
        replace(replay, trials=replay.trials.filter(regex="(?<!_time)$")), tmp_path / "replay"
    )
    assert cli("export", folder, tmp_path / "one.nwb", "--species", "Mus musculus").returncode == 0
    with pynwb.NWBHDF5IO(tmp_path / "one.nwb") as reader:
        file = reader.read()
        assert (file.trials, file.subject.species) == (None, "Mus musculus")
        assert len(file.processing["behavior"]["trials"]) == 60
    assert "--force" in cli("export", folder, tmp_path / "one.nwb").stderr


def test_too_many_sessions_for_nwb_leave_nothing(made_up_replay, tmp_path, pynwb):
    with pytest.raises(bl.InputError, match="need 501, and the limit is 500"):
        write_replay(made_up_replay(sessions=501, each=1), tmp_path / "replay", nwb=True)
    assert list(tmp_path.iterdir()) == []
