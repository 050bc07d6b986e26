import pickle
import resource
import sys
import tempfile

import numpy as np
import psutil
import pytest

from circuits.spool import SMALL, Spool, blocks, mapped
from populations.errors import SimulationError


def spooled(values):
    spool = Spool(values.dtype)
    spool.append(values)
    return spool.array()


@pytest.mark.parametrize("size", [0, 10, SMALL // 8, SMALL])
def test_bytes_cut_anywhere_come_back_as_one_writable_array(size):
    values, spool = np.arange(size) / 3, Spool(float)
    data = values.tobytes()
    for start in range(0, len(data), 9999):
        spool.append(data[start : start + 9999])
    found = spool.array()
    assert type(found) is np.ndarray and found.flags.writeable
    np.testing.assert_array_equal(found, values, strict=True)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)), values, strict=True)


def test_a_walk_keeps_what_was_written_to_the_array_and_the_file_does_not_change(tmp_path):
    np.arange(SMALL).tofile(tmp_path / "values")
    with (tmp_path / "values").open("rb") as file:
        found = mapped(file, int)
    found[::5000] = -1
    expected = np.where(np.arange(SMALL) % 5000, np.arange(SMALL), -1)
    for _ in range(2):
        np.testing.assert_array_equal(np.concatenate([each.copy() for each in blocks(found)]), expected)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "values", int), np.arange(SMALL))


def test_arrays_hold_no_file_open():
    before = psutil.Process().num_fds()
    kept = [spooled(np.full(SMALL, each)) for each in range(5)]
    assert psutil.Process().num_fds() <= before
    assert [each[-1] for each in kept] == list(range(5))


@pytest.mark.skipif(sys.platform != "linux", reason="The signal for a file past its limit differs")
def test_a_full_disk_names_the_folder_and_the_remedy():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (SMALL, limits[1]))
    try:
        with pytest.raises(SimulationError, match=f"{tempfile.gettempdir()}.*TMPDIR"):
            spooled(np.zeros(SMALL))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
