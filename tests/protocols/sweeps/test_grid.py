import json
from itertools import count, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from populations.errors import InputError
from protocols import sweep
from protocols.sweeps.grid import split_values
from tests.protocols.sweeps.toy import TOY

numbers = st.integers(-99, 99)


@given(st.lists(st.recursive(numbers, lambda inner: st.lists(inner, max_size=3), max_leaves=5), min_size=1))
def test_values_split_only_at_outer_commas(values):
    parts = split_values("x", ", ".join(map(json.dumps, values)))
    assert [json.loads(part) for part in parts] == values


def test_quotes_protect_commas_and_brackets():
    assert split_values("x", '"a,b[.txt", it\'s, {p="]", q=1}') == ["a,b[.txt", "it's", '{p="]", q=1}']


@given(*[st.lists(st.integers(0, 50), min_size=1, max_size=4, unique=True)] * 3)
def test_points_are_the_product_with_seeds_fastest(tmp_path_factory, gains, offsets, seeds):
    out = tmp_path_factory.getbasetemp() / "never written"
    table = sweep(TOY, {"gain": gains, "offset": offsets}, seeds=seeds, out=out, dry_run=True)
    assert list(zip(table["gain"], table["offset"], table["seed"], strict=True)) == list(
        product(gains, offsets, seeds)
    )
    assert list(table["point"]) == list(range(len(table)))
    assert not out.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--grid reward.eror=-1,-2", "Did you mean 'reward.error'"),
        ("--grid lesion.mt=0,0.5,1.5", "lesion.mt cannot be 1.5"),
        ("--grid lesion.mt=0,half", "lesion.mt cannot be half"),
        ("--grid lesion.mt=0,nan", "lesion.mt cannot be nan"),
        ("--grid lesion.mt", "--grid takes NAME=VALUE"),
        ("--grid lesion.mt=0,,1", "empty value"),
        ("--grid lesion.mt=1,1.0", "one value twice"),
        ("--grid lesion.mt=0 --grid lesion.mt=1", "names lesion.mt twice"),
        ("--grid lesion.mt=0,1 --set lesion.mt=1", "both set and varied"),
        ("--grid coherences=[0,0.1],[0.2", "brackets"),
        ("--grid coherences=[0,0.1],[0.2,7]", "coherences.1 cannot be 7"),
        ("--grid lesion.mt=0,1 --seeds 5001", "10,002 points, and the limit is 10,000"),
        ("--seeds 100000000000000", "the limit is 10,000"),
        ("--seeds 0", "at least one seed"),
        ("--first-seed -1", "seed must be"),
        ("--seeds 2 --index 2", "--index must be from 0 to 1"),
        ("--seeds 2 --index -1", "--index must be from 0 to 1"),
        ("--jobs 0", "--jobs must be"),
        ("--config missing.toml", "Cannot read the config file"),
        ("--from missing", "not a run folder"),
        ("--scheduler=", "--scheduler takes an address"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, arguments, message):
    done = cli("sweep", "random-dots", *arguments.split(), "--out", tmp_path / "out")
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"gain": 3}}, "must be a list"),
        ({"grid": {"gain": {1, 2}}}, "must be a list"),
        ({"grid": {"gain": []}}, "no values"),
        ({"grid": {"gain": count()}}, "the limit is"),
        ({"grid": ["gain"]}, "maps each parameter"),
        ({"grid": {"file": ["missing.txt"]}}, "no such file"),
        ({"seeds": [1, 1]}, "only once"),
        ({"seeds": 1.5}, "seeds must be"),
    ],
)
def test_bad_arguments_in_python(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(TOY, **options, out=tmp_path / "out")


def test_a_missing_compiler_is_one_message(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    done = cli("sweep", "random-dots", "--seeds", 3, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("no-such-compiler")) == (2, 1)
    assert not (tmp_path / "out").exists()


def test_a_dry_run_shows_the_values_that_the_protocol_will_use(cli, tmp_path):
    grid = ["--grid", "mt.neurons=1,3", "--grid", "mt.explicit=2,3"]
    done = cli("sweep", "random-dots", *grid, "--first-seed", 5, "--dry-run", "--out", tmp_path / "out")
    rows = [line.split()[1:4] for line in done.stdout.splitlines()[1:5]]
    assert rows == [["1", "1", "5"], ["1", "1", "5"], ["3", "2", "5"], ["3", "3", "5"]]
    assert "from 0 to 3" in done.stdout


def test_a_varied_perturbation_is_listed_without_its_defaults(tmp_path):
    grid = {"perturbations": '[],[{population="mt", stimulate=5, channels=[0,1]}]'}
    table = sweep("random-dots", grid, out=tmp_path / "out", dry_run=True)
    listed = [json.loads(each) for each in table["perturbations"]]
    assert listed == [[], [{"population": "mt", "stimulate": 5, "channels": [0, 1]}]]
