import csv
import shutil
from functools import partial
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols.analysis.activity import aligned_average
from protocols.analysis.behaviour import by_coherence, fit_weibull
from protocols.recordings import datasets, roitman
from protocols.recordings.summaries import all_summaries


def test_the_monkeys_behaviour_is_as_published(data):
    trials = roitman.read_roitman_trials()
    pooled = by_coherence(trials)
    assert pooled["trials"].sum() == 6149
    np.testing.assert_allclose(pooled["accuracy"], [0.500, 0.642, 0.777, 0.941, 0.995, 1], atol=6e-4)
    np.testing.assert_allclose(1000 * pooled["rt_correct"], [828, 806, 758, 675, 542, 423], atol=0.6)
    thresholds = [fit_weibull(by_coherence(rows)).threshold for _, rows in trials.groupby("subject")]
    assert thresholds == pytest.approx([0.0824, 0.0674], abs=1e-4)


def test_the_lip_rates_match_reference_values(data):
    trials, spikes = roitman.read_roitman_lip()
    assert (len(trials), trials["unit"].nunique()) == (6149, 54)
    kept = trials.query("(correct == 1 or coherence == 0) and rt >= 0.5")
    groups = kept.groupby(["toward", "coherence"])
    rates = [aligned_average(spikes, rows.index, [0.3, 0.4])["rate"][0] for _, rows in groups]
    expected = [39.4, 39.4, 39.4, 36.5, 31.3, 30.3, 44.4, 45.5, 48.7, 50.9, 56.5, 63.2]
    np.testing.assert_allclose(rates, expected, atol=0.06)


def test_every_built_in_summary_is_what_its_reader_computes(data):
    for summary in all_summaries():
        stored, computed = summary.built_in(), summary.compute()
        assert list(stored) == list(computed)
        for name, table in computed.items():
            pd.testing.assert_frame_equal(
                stored[name], table.reset_index(drop=True), atol=1e-6, check_dtype=False
            )


def test_the_pins_are_those_of_the_manifest(data):
    if not (data / "manifest.csv").exists():
        pytest.skip("this data folder has no manifest")
    with (data / "manifest.csv").open() as file:
        for row in csv.DictReader(file):
            name, file_name = row["file"].split("/")
            pin = datasets.datasets()[name].files[file_name]
            assert (pin.address, pin.sha256) == ("{repo}/{commit}/{path}".format(**row), row["sha256"])


def test_without_a_data_folder_the_built_in_summary_stands_in(tmp_path, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path))
    assert roitman.SUMMARY.tables()["behaviour"]["trials"].sum() == 6149
    assert "built-in" in roitman.SUMMARY.origin()


def test_a_missing_or_damaged_data_file_is_named(data, tmp_path, monkeypatch):
    (tmp_path / "roitman2002").mkdir()
    shutil.copyfile(data / "roitman2002" / "roitman_rts.csv", tmp_path / "roitman2002" / "roitman_rts.csv")
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path))
    with pytest.raises(InputError, match=r"T1RT\.mat is missing.*data fetch roitman2002"):
        roitman.SUMMARY.tables()
    (tmp_path / "roitman2002" / "T1RT.mat").write_bytes(b"MATLAB")
    with pytest.raises(InputError, match=r"T1RT\.mat is damaged"):
        roitman.SUMMARY.tables()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on this computer, with the one file of a data set named toy."""
    served = tmp_path / "served" / "lab" / "repo" / "abc" / "my file.csv"
    served.parent.mkdir(parents=True)
    served.write_bytes(b"a,b\n")
    pin = datasets.PinnedFile("lab/repo/abc/my file.csv", 4, sha256(b"a,b\n").hexdigest())
    monkeypatch.setattr(
        datasets, "datasets", lambda: {"toy": datasets.Dataset("Toy", "Tests", {"toy.csv": pin})}
    )
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", served
        server.shutdown()


def test_fetch_downloads_checks_mends_and_does_not_download_twice(mirror, cli, tmp_path):
    (address, served), local = mirror, tmp_path / "data" / "toy" / "toy.csv"
    assert "missing" in cli("data", "list").stdout
    assert cli("data", "fetch", "toy", "--mirror", address).returncode == 0
    assert "present" in cli("data", "list").stdout
    local.write_bytes(b"oops")
    datasets.fetch("toy", mirror=address)
    served.unlink()
    datasets.fetch("toy", mirror=address)
    assert datasets.data_file("toy", "toy.csv").read_bytes() == b"a,b\n"


def test_fetch_keeps_nothing_that_is_wrong_or_absent(mirror, cli, tmp_path):
    address, served = mirror
    served.write_bytes(b"else")
    wrong = cli("data", "fetch", "toy", "--mirror", address)
    served.unlink()
    absent = cli("data", "fetch", "toy", "--mirror", address)
    assert (wrong.returncode, absent.returncode) == (2, 2)
    assert "hash differs" in wrong.stderr
    assert "404" in absent.stderr
    assert not list((tmp_path / "data" / "toy").iterdir())
    assert "Did you mean 'toy'" in cli("data", "fetch", "toys", "--mirror", address).stderr
