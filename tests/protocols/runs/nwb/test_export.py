"""Exported files, as pynwb, nwbinspector and pynapple read them."""

import errno
import json
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import protocols
from protocols.runs.folder import save_run
from protocols.runs.record import Run, Traces

pynwb = pytest.importorskip("pynwb")
nwbinspector = pytest.importorskip("nwbinspector")

SMALL = {"train_trials": 300, "test_trials": 60, "max_steps": 12, "coherences": [0.128, 0.512]}
SMALL |= {"record.raster_trials": 20, "record.probe_trials": 30, "record.early_probes": 5}


@contextmanager
def opened(path):
    with pynwb.NWBHDF5IO(path) as reader:
        yield reader.read()


def assert_accepted(path):
    assert pynwb.validate(path=str(path)) == []
    messages = nwbinspector.inspect_nwbfile(path, skip_validate=True)
    assert [each for each in messages if not each.importance.name.startswith("BEST_PRACTICE")] == []


def made_up(trials=None, **arrays):
    traces = Traces()
    for name, values in arrays.items():
        traces.add(name, values)
    table = pd.DataFrame(
        {"trial": [0, 1], "start_time": [0, 2], "stop_time": [2, 3]} if trials is None else trials
    )
    return Run("my/own", "spiking", 4, {}, table, {}, traces, {})


def raster(folder, time, neuron, channels):
    arrays = {
        "time": time,
        "neuron": neuron,
        "channel": np.array(channels)[neuron],
        "channel_of_neuron": channels,
    }
    return {f"{folder}/{name}": values for name, values in arrays.items()}


@pytest.fixture(scope="module")
def spiking(tmp_path_factory):
    folder = tmp_path_factory.mktemp("größe 1")
    run = protocols.run("random-dots", SMALL, level="spiking", seed=3)
    save_run(run, [], folder / "run")
    return run, protocols.export(folder / "run", folder / "new folder" / "é.nwb")


def test_the_outside_checks_accept_it(spiking):
    assert_accepted(spiking[1])


def test_trials_come_back_with_those_that_had_no_choice(spiking):
    run, path = spiking
    with opened(path) as file:
        stored = file.trials.to_dataframe().reset_index(drop=True)
    assert run.trials["choice"].isna().any()
    expected = run.trials.astype({"choice": float, "phase": str})
    pd.testing.assert_frame_equal(stored, expected, check_like=True, check_dtype=False)


def test_units_hold_every_spike_under_its_region(spiking):
    run, path = spiking
    with opened(path) as file:
        units, resolution = file.units.to_dataframe(), file.units.resolution
    assert set(units["region"]) == {"MT", "Time cells", "LIP", "Striatum", "Dopamine", "STN", "GPi"}
    assert list(units.query("region == 'MT'")["channel"]) == [0, 0, 0, 1, 1, 1]
    assert resolution == pytest.approx(0.01)
    watched = [run.trials["start_time"][300], run.trials["start_time"][320]]
    for unit in units.itertuples():
        spikes = run.traces.under(f"spikes/{unit.population}")
        np.testing.assert_array_equal(unit.spike_times, spikes["time"][spikes["neuron"] == unit.neuron])
        np.testing.assert_allclose(unit.obs_intervals, [watched])
        assert all(watched[0] <= time < watched[1] for time in unit.spike_times)
    assert len(units) == sum(each.size for name, each in run.traces.items() if name.endswith("of_neuron"))


def test_traces_weights_and_parameters_keep_their_units(spiking):
    run, path = spiking
    with opened(path) as file:
        traces, simulation = file.processing["traces"], file.processing["simulation"]
        np.testing.assert_array_equal(traces["belief"].data, run.traces["probe/belief"])
        np.testing.assert_allclose(traces["value"].timestamps, run.traces["probe/time"], atol=1e-9)
        assert (traces["mt"].unit, traces["belief"].unit) == ("spikes", "dimensionless")
        weights = file.processing["weights"]["actor.action"]["values"][:]
        np.testing.assert_array_equal(weights, run.traces["weights/actor/action"])
        parameters, metrics = (
            simulation[name].to_dataframe().set_index("key") for name in ("parameters", "metrics")
        )
        assert "not an animal" in file.subject.description
        assert file.subject.species is None
        assert "simulation" in file.session_description
    assert list(parameters.loc["step", ["value", "unit"]]) == ["0.01", "s"]
    assert json.loads(parameters.loc["coherences", "value"]) == [0.128, 0.512]
    assert json.loads(metrics.loc["accuracy", "value"]) == run.metrics["accuracy"]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_in_pynapple_the_spikes_add_up_to_the_traced_counts(spiking):
    """All MT neurons are explicit, so this holds only if spikes, traces and trials share one clock."""
    pynapple = pytest.importorskip("pynapple")
    data = pynapple.load_file(str(spiking[1]))
    trials, units, counts = data["trials"], data["units"], data["mt"]
    assert list(trials.metadata["coherence"]) == list(spiking[0].trials["coherence"])
    pool = np.concatenate(
        [units[unit].t for unit in units.metadata.query("region == 'MT' and channel == 1").index]
    )
    assert pool.size > 20
    watched = (counts.t > trials.start[300]) & (counts.t < trials.end[319])
    # An outcome's row is stamped with the feedback, but holds the end of the dopamine response.
    watched &= ~np.isin(counts.t.round(6), trials.metadata["feedback_time"].round(6))
    assert counts.values[:][watched, 1].sum() > 20
    for start, traced in zip(counts.t[watched], counts.values[:][watched, 1], strict=True):
        assert ((pool >= start) & (pool < start + 0.01)).sum() == traced
    data.close()


def test_summarize_reads_the_same_from_the_file_as_from_the_table(spiking, cli):
    run, path = spiking
    from_file, from_table = (cli("summarize", each, "--json") for each in (path, run.folder / "trials.csv"))
    assert from_file.returncode == 0, from_file.stderr
    for key in ("trials", "coherences", "accuracy", "mean_rt_correct"):
        assert json.loads(from_file.stdout)[key] == pytest.approx(json.loads(from_table.stdout)[key])


def test_a_second_circuit_follows_the_first_and_silent_neurons_stay(tmp_path):
    run = made_up(
        **raster("spikes/lip", [2.25, 2.5, 2.75], [2, 0, 2], [0, 0, 1]),
        **raster("other/spikes/my_nucleus", [1.5], [0], [0]),
        **{"raster_trials": [1], "other/raster_window": [1.0, 2.0], "other/weights/critic/value": [1.0, 2.0]},
        **{"other/probe/time": [1, 1.25, 1.5], "other/probe/value": [7.0, 8, 9]},
    )
    assert_accepted(path := protocols.export(run, tmp_path / "a.nwb"))
    with opened(path) as file:
        units = file.units.to_dataframe()
        assert [list(each) for each in units["spike_times"]] == [[2.5], [], [2.25, 2.75], [21.5]]
        assert [each.tolist() for each in units["obs_intervals"]] == [[[2, 3]]] * 3 + [[[21, 22]]]
        assert list(units["region"]) == ["LIP"] * 3 + ["my_nucleus"]
        assert file.epochs.to_dataframe().values.tolist() == [[0, 3, "main"], [20, 22, "other"]]
        assert list(file.processing["traces"]["other.value"].get_timestamps()) == [21, 21.25, 21.5]
        assert list(file.processing["weights"]["other.critic.value"]["values"][:]) == [1, 2]


@pytest.mark.parametrize(
    "times", [{}, {"start_time": [0.0, 0.0], "stop_time": [1.0, 1.0]}], ids=["none", "repeated"]
)
def test_odd_tables_and_arrays_are_kept_and_no_times_are_invented(tmp_path, times):
    columns = {"id": ["a", None], "a/b": [True, False], "name": pd.Categorical([3, 4]), "tags": ["<ü>", "=1"]}
    arrays = {"probe/time": [0.0, 0.1], "probe/wide": np.ones((2, 5)), "one": 3.5, "five": np.ones((2,) * 5)}
    path = protocols.export(made_up(columns | times, **arrays, empty=np.empty((0, 2))), tmp_path / "a.nwb")
    assert_accepted(path)
    with opened(path) as file:
        assert (file.trials, file.units) == (None, None)
        table = file.processing["behavior"]["trials"].to_dataframe()
        stored = {
            name: each["values"].shape for name, each in file.processing["arrays"].data_interfaces.items()
        }
    assert (
        table.to_dict("list")
        == {"id_": ["a", ""], "a.b": [True, False], "name_": [3, 4], "tags_": ["<ü>", "=1"]} | times
    )
    assert stored == {"probe.time": (2,), "probe.wide": (2, 5), "one": (1,), "five": (2, 16)}


@settings(max_examples=6)
@given(
    st.lists(st.integers(0, 3), max_size=12),
    st.lists(st.integers(1, 2), max_size=4),
    st.sampled_from([0.01, 1 / 3]),
)
def test_any_raster_and_any_clock_come_back(tmp_path_factory, neurons, gaps, step):
    neuron, spikes, time = (
        np.array(neurons, int),
        np.linspace(2.1, 2.9, len(neurons)),
        step * np.cumsum([1, *gaps]),
    )
    probes = {"probe/time": time, "probe/value": -time, "raster_window": [2.0, 3.0]}
    run = made_up(**raster("spikes/mt", spikes, neuron, [0, 0, 1, 1]), **probes)
    with opened(protocols.export(run, tmp_path_factory.mktemp("any") / "a.nwb")) as file:
        for unit in range(4):
            np.testing.assert_array_equal(file.units["spike_times"][unit], spikes[neuron == unit])
        np.testing.assert_allclose(file.processing["traces"]["value"].get_timestamps(), time, atol=3e-9)


def test_an_existing_file_is_replaced_only_with_force(spiking, cli, tmp_path):
    (path := tmp_path / "a.nwb").write_text("mine")
    refused = cli("export", spiking[0].folder, path)
    assert (refused.returncode, path.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert cli("export", spiking[0].folder, path, "--force").returncode == 0
    with opened(path) as file:
        assert len(file.trials) == 360


def test_a_full_disk_leaves_the_old_file(spiking, cli, tmp_path, monkeypatch):
    def half(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise OSError(errno.ENOSPC, "full")

    (path := tmp_path / "a.nwb").write_text("mine")
    monkeypatch.setattr(Path, "write_bytes", half)
    done = cli("export", spiking[0].folder, path, "--force")
    assert done.returncode == 2
    assert "No space left" in done.stderr
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("run", "file", "message"),
    [
        ("missing", "a.nwb", "not a run folder"),
        (None, "trials.csv", "must end in .nwb"),
        (None, "a.nwb", ".[nwb]"),
    ],
)
def test_bad_input_and_a_missing_extra(spiking, cli, tmp_path, monkeypatch, run, file, message):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    done = cli("export", tmp_path / run if run else spiking[0].folder, tmp_path / file)
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_with_species_experimenters_and_institution_the_inspector_asks_for_none(spiking, cli, tmp_path):
    def asked(path):
        checks = {each.check_function_name for each in nwbinspector.inspect_nwbfile(path, skip_validate=True)}
        return {
            word
            for word in ("species", "experimenter", "institution")
            if any(word in each for each in checks)
        }

    people = ["--experimenter", "Ramón y Cajal, Santiago", "--experimenter", "O'Keefe, John M."]
    place = ["--species", "Macaca mulatta", "--institution", "Universität Zürich"]
    assert cli("export", spiking[0].folder, tmp_path / "a.nwb", *people, *place).returncode == 0
    assert (asked(spiking[1]), asked(tmp_path / "a.nwb")) == (
        {"species", "experimenter", "institution"},
        set(),
    )
    with opened(tmp_path / "a.nwb") as file:
        assert (list(file.experimenter), [file.subject.species, file.institution]) == (
            people[1::2],
            place[1::2],
        )
        assert "no species" not in file.subject.description
    with opened(protocols.export(made_up(), tmp_path / "b.nwb", experimenter="Curie, Marie")) as file:
        assert list(file.experimenter) == ["Curie, Marie"]


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--species", "monkey", "Latin binomial"),
        ("--species", "", "Latin binomial"),
        ("--experimenter", "Marie Curie", "Last name, First name"),
        ("--institution", " ", "institution"),
        ("--institution", "Z\udcfcrich", "institution"),
    ],
)
def test_metadata_in_another_form_is_refused(spiking, cli, tmp_path, option, value, message):
    done = cli("export", spiking[0].folder, tmp_path / "a.nwb", option, value)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in done.stderr


def test_a_lif_run_says_what_its_neurons_and_its_columns_are(ramping_run, lif_run, tmp_path):
    trials = ramping_run.trials[:3].assign(block=0, better=1, cued=1, size=2.5)
    run = lif_run(trials, lip=([0, 1], [[0.5, 1.0005], [0.7]]))
    assert_accepted(path := protocols.export(run, tmp_path / "a.nwb"))
    with opened(path) as file:
        assert file.units.resolution == 0.0005
        assert "integrate-and-fire" in file.units.description
        meanings = {column.name: column.description for column in file.trials.columns}
    assert [name for name, text in meanings.items() if text.startswith("The column")] == []
    assert "stimulus to the response" in meanings["rt"]
    assert "µl" in meanings["size"]
