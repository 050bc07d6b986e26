from datetime import UTC, datetime

import pytest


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
