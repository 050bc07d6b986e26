"""However a table is saved, it gives the same trials."""

import csv
import gzip
import io
import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy.io import savemat

from populations.errors import InputError
from protocols.recordings.formats import grid, text
from protocols.recordings.parsing.cells import MOST_BYTES
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import read_cells
from protocols.recordings.trials import read_trials

CLEAN = "coherence,correct,rt\n0.032,1,0.85\n0.032,0,1.234\n0.512,1,0.4\n0.512,,\n"
COHERENCE, CORRECT, RT = [0.032, 0.032, 0.512, 0.512], [1, 0, 1, np.nan], [0.85, 1.234, 0.4, np.nan]
EXPECTED = pd.DataFrame({"coherence": COHERENCE, "correct": CORRECT, "rt": RT})
NAMED = "who," + CLEAN.replace("\n0", "\nZoë,0")


def check(source, **options):
    table = read_trials(source, TableOptions(**options))
    pd.testing.assert_frame_equal(table.trials[list(EXPECTED)], EXPECTED, check_exact=True)
    return table


SPELLINGS = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",,", ",NA,NA").replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'coh,correct,rt\n"0,032",1,"0,85"\n"0,032",0,"1,234"\n"0,512",1,"0,4"\n"0,512",,\n',
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Coherence and RT, session 3\nSubject:,AB\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "footnote": CLEAN + "Exported by the rig\n",
    "repeated header": CLEAN.replace("0.512,1", "coherence,correct,rt\n0.512,1"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "case and padding": (
        " COH , Correct ,Reaction Time\n"
        " .032 , TRUE, 0.85\n3.2e-2,false ,1.234\n+0.512,True,0.4\n0.512,NA,NaN"
    ),
    "units in names": (
        "Coherence (%),Outcome,RT (ms)\n"
        "3.2,correct,850\n3.2,Error,1234\n51.2,correct,400\n51.2,timeout,3000\n"
    ),
    "units in a row": "coh,correct,rt\n%,,ms\n3.2,1,850\n3.2,0,1234\n51.2,1,400\n51.2,,\n",
    "units in cells": "coh,acc,rt\n3.2%,yes,850 ms\n3.2 %,no,1234ms\n51.2%,yes,400 ms\n51.2%,-,-\n",
    "units unsaid": "coh,correct,rt\n3.2,1.0,850\n3.2,0.0,1234\n51.2,1.0,400\n51.2,,\n",
    "thousands with commas": 'coh,correct,rt\n3.2,1,850\n3.2,0,"1,234"\n51.2,1,400\n51.2,,\n',
    "thousands with points": "coh;correct;rt\n3,2;1;850\n3,2;0;1.234\n51,2;1;400\n51,2;;\n",
    "thousands with spaces": "coh;correct;rt\n3,2;1;850\n3,2;0;1\u202f234\n51,2;1;400\n51,2;;\n",
    "signed": "coh,correct,rt\n−0.032,1,0.85\n0.032,0,1.234\n-0.512,1,0.4\n0.512,,\n",
    "errors flagged": "coh,error,rt\n0.032,0,0.85\n0.032,1,1.234\n0.512,0,0.4\n0.512,,\n",
    "PsychoPy": (
        "coh,key.keys,key.corr,key.rt\n"
        "0.032,left,1,0.85\n0.032,left,0,1.234\n0.512,right,1,0.4\n0.512,None,0,\n"
    ),
    "E-Prime": "Coh,Dots.ACC,Dots.RT\n3.2,1,850\n3.2,0,1234\n51.2,1,400\n51.2,0,0\n",
    "R": '"coh" "correct" "rt"\n"1" 0.032 1 0.85\n"2" 0.032 0 1.234\n"3" 0.512 1 0.4\n"4" 0.512 NA NA\n',
    "text of several lines": "note," + CLEAN.replace("\n0", '\n"one, two\nthree",0'),
    "events": "coh,correct,dots_on,saccade\n0.032,1,500,1350\n0.032,0,600,1834\n0.512,1,700,1100\n0.512,,500,\n",
    "session clock": (
        "coh,correct,stim_on,response_time\n0.032,1,5,5.85\n0.032,0,10,11.234\n0.512,1,15,15.4\n0.512,,20,\n"
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_text_in_any_usual_spelling(write, name):
    check(write(SPELLINGS[name]))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(write, encoding):
    table = check(write(NAMED, encoding=encoding))
    assert set(table.trials["who"]) == {"Zoë"}
    assert any("--encoding" in each for each in table.assumptions) == (encoding == "cp1252")


def test_another_code_page_changes_no_number_and_can_be_named(write):
    path = write(NAMED.replace("Zoë", "山田"), encoding="shift_jis")
    check(path)
    assert set(check(path, encoding="shift_jis").trials["who"]) == {"山田"}


def test_a_stray_byte_after_a_utf8_mark(write):
    check(write(CLEAN.encode("utf-8-sig") + b"# caf\xe9\n"))


def test_options_name_the_layout(write):
    path = write("a:b:c\nc:o:t\n32:1:850\n32:2:1.234\n512:1:400\n512:9:1\n")
    check(
        path,
        columns={"coherence": "C", "correct": "o", "rt": "t"},
        units={"coherence": "permille"},
        codes={"correct": 1},
        missing={"correct": 9},
        delimiter=":",
        decimal=",",
        header_row=2,
    )


def test_other_columns_keep_their_meaning(write):
    trials = read_trials(write("coh,correct,rt,id,age,note\n.1,1,.5,1.1,31,=1+1\n.1,0,.6,1.10,45,\n")).trials
    assert list(trials["id"]) == ["1.1", "1.10"]
    assert list(trials["age"]) == [31, 45]
    assert trials["note"][0] == "=1+1"


@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from([0, 32, 128, 512]), st.booleans(), st.integers(150, 4000), st.text("aé ,;\t\"'")
        ),
        min_size=1,
        max_size=20,
    ),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    in_ms=st.booleans(),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path_factory, rows, delimiter, decimal, in_ms, encoding):
    written = io.StringIO()
    writer = csv.writer(written, delimiter=delimiter)
    writer.writerow(["coh", "correct", "rt", "note"])
    for coherence, correct, rt, note in rows:
        numbers = [str(each).replace(".", decimal) for each in (coherence / 1000, rt if in_ms else rt / 1000)]
        writer.writerow([numbers[0], correct, numbers[1], note])
    path = tmp_path_factory.getbasetemp() / "property.csv"
    path.write_bytes(written.getvalue().encode(encoding))
    trials = read_trials(path, TableOptions(missing={"rt": -1}, units={"rt": "ms" if in_ms else "s"})).trials
    assert trials[["coherence", "correct", "rt"]].values.tolist() == [
        [c / 1000, k, t / 1000] for c, k, t, _ in rows
    ]


def test_rows_keep_their_numbers_across_chunks(write, monkeypatch):
    monkeypatch.setattr(grid, "CELLS_AT_ONCE", 30)
    rows = "".join(f"0.1,1,0.{500 + k}\n" for k in range(300))
    assert list(read_trials(write("coh,correct,rt\n" + rows)).trials["rt"]) == [
        (500 + k) / 1000 for k in range(300)
    ]
    with pytest.raises(InputError, match="row 304, column 'rt': 'slow'"):
        read_trials(write("Title\ncoh,correct,rt\n" + rows + "\n0.1,1,slow\n"))


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "0.0%"
    book.save(path)
    return path


SHEET = [
    ["Dots"],
    [],
    [None, "Coherence (%)", "Correct", "RT"],
    [None, 0.032, True, "0,85"],
    [None, 0.032, False, 1.234],
    [None, 0.512, True, "0,4"],
    [None, 0.512],
]


def test_workbook_with_a_cover_sheet_percent_formats_and_numbers_as_text(tmp_path):
    table = check(workbook(tmp_path / "a.xlsx", About=[["Notes on the rig"]], Data=SHEET))
    assert "'Data' was read" in table.assumptions[0]


def test_workbook_with_two_tables_needs_the_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Monday=SHEET[:4], Tuesday=SHEET)
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday'.*--sheet"):
        read_trials(path)
    check(path, sheet="tuesday")


def test_a_formula_is_its_saved_result_and_never_passes_for_no_response(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[*SHEET[:5], [None, 0.512, True, "=2/5"], SHEET[6]])
    with pytest.raises(InputError, match="row 6, column 'RT': 'a formula with no saved result'"):
        read_trials(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"<v />", b"<v>0.4</v>").replace(b"<v></v>", b"<v>0.4</v>")
            )
    check(tmp_path / "b.xlsx")


VECTORS = {"coh": np.array(COHERENCE, dtype=np.float32), "correct": CORRECT, "RT": RT}
MAT_FORMS = {
    "rows": {**VECTORS, "rate": 60, "levels": [0.032, 0.512]},
    "columns": {name: np.reshape(values, (-1, 1)) for name, values in VECTORS.items()},
    "struct": {"data": VECTORS},
    "struct array": {
        "trial": np.array(list(zip(*VECTORS.values(), strict=True)), [(name, object) for name in VECTORS])
    },
    "cells of text": {**VECTORS, "correct": np.array(["correct", "error", "correct", ""], dtype=object)},
}


@pytest.mark.parametrize("form", MAT_FORMS)
def test_mat_files(tmp_path, form):
    savemat(tmp_path / "a.mat", MAT_FORMS[form], do_compression=True)
    check(tmp_path / "a.mat")


def test_the_columns_of_a_matrix_go_by_number(tmp_path):
    savemat(tmp_path / "a.mat", {"x": np.transpose([RT, COHERENCE, CORRECT])})
    check(tmp_path / "a.mat", columns={"rt": "x(1)", "coherence": "x2", "correct": "x3"})


def test_mat_vectors_of_unequal_length_are_named(tmp_path):
    savemat(tmp_path / "a.mat", {**VECTORS, "RT": RT[:3]})
    with pytest.raises(InputError, match=r"no column for rt.*do not have 4 values.*RT: 3"):
        read_trials(tmp_path / "a.mat")


def test_mat_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data/coh"], file["data/rt"] = [COHERENCE], [RT]
        cells = []
        for place, word in enumerate(["correct", "error", "correct", "none"]):
            cells.append(
                file.create_dataset(f"#refs#/{place}", data=[[ord(each)] for each in word], dtype="u2")
            )
            cells[-1].attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("data/outcome", data=[[cell.ref for cell in cells]], dtype=h5py.ref_dtype)
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check(tmp_path / "a.mat")


def test_nwb_with_the_response_on_the_sessions_clock(write_nwb):
    start = 100.0 * np.arange(4)
    times = {
        "start_time": start,
        "stop_time": start + 5,
        "stim_on_time": start + 1,
        "response_time": start + 1 + RT,
    }
    check(write_nwb(EXPECTED.drop(columns="rt").assign(**times)))


def test_a_data_frame_is_read_and_left_as_it_was():
    frame = pd.DataFrame({"Coh": [3.2, 3.2, 51.2, 51.2], "rt": [850, 1234, 400, None]}, index=list("abcd"))
    frame["correct"] = pd.array([True, False, True, None], dtype="boolean")
    before = frame.copy()
    check(frame)
    check(frame.convert_dtypes())
    check(frame.astype(object))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"coh,correct,rt\n", "no trials"),
        ("a.csv", b"0.1,1,0.5\n0.2,1,0.4\n", "no column names"),
        ("a.csv", b"coh,correct,rt\n0,1,1,0,5\n", "row 2: '0' lies beyond the 3 columns"),
        ("a.csv", b"coh,correct,rt\n0.1,1,0.5\n0.1,0.5\n0.1,1,0.5\n", "row 3: it has fewer cells"),
        ("a.csv", b'coh,correct,rt,note\n.1,1,.5,"a\n.1,1,.5,b\n.1,1,.5,c"\n', "row 2: a quotation mark"),
        ("a.csv", CLEAN.encode() + bytes(9), "line 6 holds binary data"),
        ("a.csv", CLEAN.encode("utf-16")[:-1], "not text in utf-16"),
        ("a.csv.gz", gzip.compress(CLEAN.encode(), mtime=0), "compressed"),
        ("a.pkl", pickle.dumps([1, 2, 3], protocol=4), "pickle"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx"),
        ("a.xlsx", b"PK\x03\x04" + bytes(99), "damaged"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "damaged"),
        ("a.nwb", b"\x89HDF\r\n\x1a\n" + bytes(99), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gets_its_cause(write, name, content, message):
    with pytest.raises(InputError, match=message):
        read_trials(write(content, name))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_trials(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_trials(tmp_path)


def test_size_is_refused_before_any_parsing(write, monkeypatch):
    monkeypatch.setattr(text, "read_grid", None)
    with (path := write(CLEAN)).open("r+b") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="501 MB, and the limit is 500"):
        read_trials(path)
    monkeypatch.setattr(text, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="4 rows, and the limit is 3"):
        read_trials(write(CLEAN))


def test_any_table_can_be_read_by_roles_of_its_own(write):
    roles = {"choice": ("choice", "action"), "reward": ("reward",)}
    table = read_cells(
        write("Bandit\nAction;Juice\nL;0,5\nr;0\n"), TableOptions(columns={"reward": "juice"}), roles
    )
    assert table.labels(table.require("choice")).to_dict() == {3: "l", 4: "r"}
    assert table.numbers(table.require("reward")).to_dict() == {3: 0.5, 4: 0}
