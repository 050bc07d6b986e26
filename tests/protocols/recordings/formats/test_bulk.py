"""Large text files are parted and parsed in arrays. That must change nothing: not a bit, not a message."""

from decimal import Decimal
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from populations.errors import InputError
from protocols.recordings.formats import bulk
from protocols.recordings.parsing import text_column
from protocols.recordings.parsing.decimals import read_decimals
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.sequence import sequence_of
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import read_cells
from protocols.recordings.trials import read_trials, trials_of

HEADER = ["subject", "coh", "choice", "correct", "rt", "note"]
ODD_CELLS = [
    *(
        "",
        " ",
        "NA",
        "nan",
        "-",
        ".",
        "timeout",
        "fast",
        "1e3",
        "1e999",
        "-1",
        "+.5",
        "5.",
        "1.234",
        "1.2.3",
        "0",
    ),
    *(
        "007",
        "7",
        "7.0",
        "0,5",
        '"0,5"',
        '"0.5"',
        " 0.5",
        "0.5 ",
        "0.5 s",
        "1_0",
        "−0.5",
        "é",
        "rt",
        "#",
        "'7",
    ),
    *('"a""b"', 'a"b', '"a"b', ' "a"', '"a\nb"', '"', '""', "\0", "\ufeff1", "x" * 70, "0." + "3" * 25),
]
ODD_LINES = [
    "",
    " ",
    "{d}" * 5,
    "# a remark",
    "end of the block" + "{d}" * 5,
    "{h}",
    "a{d}0.1",
    "{r}{d}",
    "{r}{d}9",
    "\x1a",
]


@st.composite
def files(draw):
    random, count = np.random.default_rng(draw(st.integers(0, 99))), draw(st.integers(1, 14))
    rows = [
        [
            random.choice(["a", "A", "b"]),
            random.choice(["-0.1", "0.1", "0.5"]),
            random.choice(["left", "right"]),
            random.choice(["0", "1"]),
            str(0.3 + random.random()),
            str(row),
        ]
        for row in range(count)
    ]
    for row, column, cell in draw(
        st.lists(
            st.tuples(
                st.integers(0, count - 1),
                st.sampled_from([0, 1, 2, 3, 4, 4, 4, 5, 5, 5]),
                st.sampled_from(ODD_CELLS),
            ),
            max_size=2,
        )
    ):
        rows[row][column] = cell
    mark = draw(st.sampled_from(",;\t"))
    lines = [mark.join(row) for row in (HEADER, *rows)]
    for row, line in draw(
        st.lists(st.tuples(st.integers(0, count + 1), st.sampled_from(ODD_LINES)), max_size=2)
    ):
        lines.insert(row, line.format(d=mark, h=mark.join(HEADER), r=lines[-1]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    return (end.join(lines) + end * draw(st.booleans())).encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    )


def all_that_is_read(path, options):
    try:
        table = read_cells(path, options, ROLES)
        frames = [pd.DataFrame({name: table.as_found(name) for name in table.names})]
        sequence, trials = sequence_of(table.with_roles(ROLES)), trials_of(table)
    except InputError as error:
        return str(error), []
    return sequence.assumptions + trials.assumptions, [*frames, sequence.trials, trials.trials]


@settings(max_examples=60)
@given(files(), st.sampled_from([{}, {}, {"where": {"subject": "a"}}, {"missing": {"rt": [-1, "fast"]}}]))
def test_both_ways_agree(tmp_path_factory, content, options):
    path = tmp_path_factory.getbasetemp() / "both_ways.csv"
    path.write_bytes(content)
    said, frames = all_that_is_read(path, TableOptions(**options))
    with patch.multiple(bulk, SMALLEST=0, BYTES_AT_ONCE=97), patch.object(text_column, "ROWS_AT_ONCE", 8):
        said_in_bulk, frames_in_bulk = all_that_is_read(path, TableOptions(**options))
    assert said_in_bulk == said
    for found, expected in zip(frames_in_bulk, frames, strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def parsed(texts):
    return read_decimals(np.array(texts, dtype="S32").view(np.uint8).reshape(len(texts), -1))


def test_every_bit_of_a_decimal_is_pythons():
    random = np.random.default_rng(0)
    values = random.uniform(0.1, 1, 20_000) * random.choice([-1000, -1, 1, 10, 1e9], 20_000)
    texts = [*map(str, values), *(f"{each:.3f}" for each in values), "-0", "5.", ".5", "007"]
    assert parsed(texts).tobytes() == np.array(list(map(float, texts))).tobytes()
    # Text as near as it can be to the middle of two floats, and integers that are exactly there.
    hard = [f"{(Decimal(each) + Decimal(np.nextafter(each, 0))) / 2:.18g}" for each in values]
    hard += [str(2**53 + each) for each in range(100)]
    found = parsed(hard)
    assert ((found == list(map(float, hard))) | np.isnan(found)).all()
    assert np.isnan(found).mean() < 0.01
    assert np.isnan(parsed(["", "-", ".", "1-2", "--1", "1.2.3", "1e3", "1 2", "9" * 19, "0x1"])).all()


@pytest.mark.parametrize("bad", [None, "slow", "1.2.3"])
def test_a_large_file_is_read_in_bulk_and_a_bad_cell_is_still_named(write, bad):
    times = 0.3 + np.random.default_rng(0).random(5000)
    lines = ["coh,correct,rt,keys", *(f'0.1,1,{each},"[1, 2]"' for each in times)]
    lines[2000:2000] = ["", lines[0]]
    if bad:
        lines[4000] = f"0.1,1,{bad},"
    path = write("\r\n".join(lines))
    assert isinstance(read_cells(path, None, ROLES).cells.columns["rt"], text_column.TextColumn)
    if bad:
        with pytest.raises(InputError, match=f"row 4001, column 'rt': '{bad}' is not a number"):
            read_trials(path)
    else:
        table = read_trials(path)
        np.testing.assert_array_equal(table.trials["rt"], times.round(12))
        assert "repeated (first: row 2002)" in table.assumptions[0]
