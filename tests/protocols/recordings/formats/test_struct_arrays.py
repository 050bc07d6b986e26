"""MAT files that hold a table for each subject or condition."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from populations.errors import InputError
from protocols.recordings.parsing.cells import ragged
from protocols.recordings.sequence import read_sequence

PARTS = [
    {"subject": "AB", "choice": [1.0, 2, 1], "reward": [1.0, 0, 0]},
    {"subject": "CD", "choice": [2.0, 2], "reward": [0.0, 1]},
]


def struct_array(parts):
    array = np.empty(len(parts), dtype=[(name, object) for name in parts[0]])
    array[:] = [tuple(part.values()) for part in parts]
    return array


def by_trial(part):
    return struct_array(
        [{"choice": each, "reward": paid} for each, paid in zip(part["choice"], part["reward"], strict=True)]
    )


def check(path):
    trials = read_sequence(path).trials
    assert trials[["subject", "episode", "choice", "reward"]].to_numpy().tolist() == [
        ["AB", 0, 0, 1],
        ["AB", 0, 1, 0],
        ["AB", 0, 0, 0],
        ["CD", 1, 1, 0],
        ["CD", 1, 1, 1],
    ]


@pytest.mark.parametrize(
    "variables",
    [
        {"data": struct_array(PARTS)},
        {"data": ragged(PARTS)},
        {"data": struct_array([PARTS[0], dict.fromkeys(PARTS[0], ()), PARTS[1]])},
        {"study": {"groups": struct_array([{"people": part} for part in PARTS])}},
        {"data": struct_array([{"subject": part["subject"], "trials": by_trial(part)} for part in PARTS])},
        {name: ragged([part[name] for part in PARTS]) for name in PARTS[0]},
    ],
    ids=["struct array", "cells of structs", "an empty element", "nested", "structs of trials", "cells"],
)
def test_elements_are_joined(variables, tmp_path):
    savemat(tmp_path / "lab.mat", variables)
    check(tmp_path / "lab.mat")


def test_version_7_3(tmp_path):
    with h5py.File(tmp_path / "lab.mat", "w", userblock_size=512) as file:
        for name in PARTS[0]:
            references = file.create_dataset(f"data/{name}", (2, 1), h5py.ref_dtype)
            for place, part in enumerate(PARTS):
                values = list(map(ord, part[name])) if name == "subject" else part[name]
                cell = file.create_dataset(f"#refs#/{name}{place}", data=np.reshape(values, (-1, 1)))
                cell.attrs["MATLAB_class"] = np.bytes_("char" if name == "subject" else "double")
                references[place, 0] = cell.ref
    with (tmp_path / "lab.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check(tmp_path / "lab.mat")


def test_a_field_of_another_length_is_named(tmp_path):
    savemat(tmp_path / "lab.mat", {"data": struct_array([each | {"rt": [0.5, 0.6]} for each in PARTS])})
    with pytest.raises(InputError, match=r"Element 1 .* 2 values of 'data\.rt', and 3"):
        read_sequence(tmp_path / "lab.mat")
