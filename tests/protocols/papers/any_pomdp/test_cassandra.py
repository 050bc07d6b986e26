import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from populations.errors import InputError
from protocols.papers.any_pomdp import cassandra
from protocols.papers.any_pomdp.cassandra import parse_pomdp, read_pomdp
from protocols.papers.any_pomdp.tiger import tiger

PREAMBLE = "discount: 0.9\nvalues: reward\nstates: a b c\nactions: L R\nobservations: dim lit\n"
TABLES = "T: * identity\nO: * uniform\n"  # lines 6 and 7
BASE = PREAMBLE + TABLES


def full_rewards(problem):
    return np.broadcast_to(problem.rewards, (*problem.transitions.shape, len(problem.observation_names)))


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("", [1 / 3] * 3),
        ("start: uniform", [1 / 3] * 3),
        ("start: 0.2 0.3\n0.5", [0.2, 0.3, 0.5]),
        ("start: 0 0 1", [0, 0, 1]),
        ("start: 0.333 0.333 0.333", [1 / 3] * 3),
        ("start: b", [0, 1, 0]),
        ("start: 2", [0, 0, 1]),
        ("start include: a 2", [0.5, 0, 0.5]),
        ("start exclude: a", [0, 0.5, 0.5]),
    ],
)
def test_every_form_of_start(line, start):
    assert_allclose(parse_pomdp(f"{PREAMBLE}{line}\n{TABLES}").start, start)


@pytest.mark.parametrize(
    "entry",
    [
        "T: R : b : a 0.25 T: R : b : b 0 T: R : b : c .75",
        "T:1:1:* 0.0\nT:1:1:0 2.5e-1 # R : b\nT:1:1:2 : +0.75",
        "T: R : b\n0.25 0 0.75",
        "T: R : b : reset",
        "T: R : b reset",
        "T: R\n1 0 0\n0.25 0 0.75 0\n0 1",
    ],
)
def test_every_form_of_a_transition_overrides_what_came_before(entry):
    problem = parse_pomdp(f"{PREAMBLE}start: .25 0 .75\n{TABLES}{entry}")
    assert_allclose(problem.transitions, [np.eye(3), [[1, 0, 0], [0.25, 0, 0.75], [0, 0, 1]]])


def test_observations_may_depend_on_the_action():
    problem = parse_pomdp(
        BASE + "O: L 1 0 0 1 .2 .8\nO: L : b uniform\nO: * : a 0 1\nO: R : c : lit 1 O: R : c : 0 0"
    )
    assert_allclose(problem.observations, [[[0, 1], [0.5, 0.5], [0.2, 0.8]], [[0, 1], [0.5, 0.5], [0, 1]]])


def test_every_form_of_a_reward_and_costs():
    entries = "R: * : * : * : * - 1\nR: L : a 1 2 3 4 5 6\nR: R : * : c 7 8\nR: R : b : * : lit 9\n"
    expected = np.full((2, 3, 3, 2), -1.0)
    expected[0, 0], expected[1, :, 2] = [[1, 2], [3, 4], [5, 6]], [7, 8]
    expected[1, 1, :, 1] = 9
    assert_allclose(full_rewards(parse_pomdp(BASE + entries)), expected)
    assert_allclose(full_rewards(parse_pomdp(BASE.replace("reward", "cost") + entries)), -expected)


def test_the_preamble_comes_in_any_order_and_keywords_may_be_names():
    problem = parse_pomdp(
        "observations: 1 actions: T O\nR values: cost states: start uniform discount: 1\n" + TABLES
    )
    assert (problem.action_names, problem.state_names) == (("T", "O", "R"), ("start", "uniform"))
    assert (problem.observation_names, problem.discount) == (("0",), 1)


@given(st.integers(0, 10**6))
def test_random_reward_entries_match_a_dense_table(seed):
    random, expected, text = np.random.default_rng(seed), np.zeros((2, 3, 3, 2)), BASE
    for _ in range(random.integers(6)):
        given_axes = random.integers(2, 5)
        place = [
            slice(None) if random.random() < 0.6 else random.integers(n) for n in expected.shape[:given_axes]
        ]
        expected[tuple(place)] = values = random.integers(-9, 9, expected.shape[given_axes:])
        indices = " : ".join("*" if isinstance(each, slice) else str(each) for each in place)
        text += f"R: {indices} {' '.join(map(str, np.ravel(values)))}\n"
    assert_allclose(full_rewards(parse_pomdp(text)), expected)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "lacks 'discount:'"),
        (BASE.replace("observations: dim lit", ""), 6, "lacks 'observations:'"),
        (BASE.replace("0.9", "1.5"), 1, "from 0 to 1"),
        (BASE.replace("0.9", "0,9"), 1, "decimals with a point"),
        (BASE.replace("reward", "profit"), 2, "'reward' or 'cost'"),
        (BASE.replace("a b c", "a b a"), 3, "Two states"),
        (BASE.replace("a b c", "a, b, c"), 3, "cannot name"),
        (BASE.replace("a b c", "0"), 3, "1 to 2,000 states"),
        (BASE.replace("a b c", "2.5"), 3, "takes a count"),
        (BASE.replace("L R", ""), 4, "count or a list"),
        (BASE + "states: 4", 8, "already given in line 3"),
        (BASE + "Q: L", 8, "found 'Q'"),
        (BASE + "T L identity", 8, "Expected ':'"),
        (BASE + "O: L : a : lid 1", 8, "Did you mean 'lit'"),
        (BASE + "T: L : 3 : a 1", 8, "no state 3"),
        (BASE + "T: L : a : a -0.1", 8, "from 0 to 1"),
        (BASE + "T: L : a\n1 0\nR: L : a : a : dim 1", 9, "line 8 needs 3 numbers, and has 2"),
        (BASE + "T: L : a\n1 0 0\n0", 10, "one more than"),
        (BASE + "T: R\n1 0 0\n0 .5 .4\n0 0 1\n# end", 10, "action R from state b sum to 0.9"),
        (BASE + "O: L : c : lit 0.7\n\nT: L identity", 8, "arriving in state c sum to 1.2"),
        (PREAMBLE + "T: L identity\nO: * uniform", 7, "no T entry for action R"),
        (BASE + "O: L identity", 8, "square"),
        (BASE + "O: L : a reset", 8, "rows of T"),
        (BASE + "T: L : a reset\nstart: b", 9, "before the 'reset'"),
        (BASE + "R: L 1", 8, "an action and a state"),
        (BASE + "R: L : a : a : dim nan", 8, "found 'nan'"),
        (BASE + "R: L : a : a : dim 1e999", 8, "No reward may be larger"),
        (BASE + "R: L : a :", 8, "the end of the file"),
        (PREAMBLE + "start: .5 .2 .2\n" + TABLES, 6, "sum to 0.9"),
        (PREAMBLE + "start exclude: a b c\n" + TABLES, 6, "no state to start in"),
    ],
)
def test_a_fault_is_given_its_line_and_cause(text, line, cause):
    with pytest.raises(InputError, match=rf"^text, line {line}: .*{cause}"):
        parse_pomdp(text)


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_a_damaged_file_is_read_or_refused_by_line(seed):
    random = np.random.default_rng(seed)
    words = (
        (PREAMBLE + "start: 1 0 0\n" + TABLES + "T: L : a 0 1 0\nR: L : a : * : lit -2")
        .replace(":", " :")
        .split()
    )
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(words))
        words[at : at + random.integers(2)] = random.choice(
            [*words, "reset", "include", "²"], random.integers(2)
        )
    try:
        problem = parse_pomdp(" ".join(words))
    except InputError as error:
        assert str(error).startswith("text, line 1: ")
    else:
        assert_allclose(problem.transitions.sum(axis=2), 1)


@pytest.mark.parametrize(
    "sizes",
    ["states: 99999999999 actions: 2", "states: 2000 actions: 3", f"states: {'9' * 5000} actions: 2"],
    ids=len,
)
def test_a_large_model_is_refused_before_any_allocation(sizes):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"line 2: .*(2,000|10,000,000)"):
        parse_pomdp(f"discount: 0.9 values: reward observations: 2\n{sizes}\n{TABLES}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_rewards_take_room_only_along_the_axes_they_use():
    large = (
        "discount: 0.9 values: reward states: 400 actions: 4 observations: 400\n"
        + TABLES
        + "R: 1 : 2 : * : * 5\n"
    )
    assert parse_pomdp(large).rewards.shape == (4, 400, 1, 1)
    with pytest.raises(InputError, match=r"line 5: The rewards would fill .* 4 x 400 x 400 x 400"):
        parse_pomdp(large + "R: 1 : 2 : 3 : 4 5")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "a b.pomdp"
    path.write_text("# “quoted”\n" + BASE.replace("dim", "zöld"), encoding, newline=newline)
    assert read_pomdp(path).observation_names == ("zöld", "lit")


def test_a_comment_in_an_unknown_encoding_does_no_harm(tmp_path):
    (tmp_path / "old").write_bytes("# “虎”\n".encode("cp932") + BASE.encode())
    assert read_pomdp(tmp_path / "old").state_names == ("a", "b", "c")


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "long").write_text("#" * 1001)
    monkeypatch.setattr(cassandra, "LARGEST_FILE", 1000)
    for name, cause in {
        "none": "No such file",
        "": "directory",
        "binary": "not plain text",
        "long": "limit",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_pomdp(tmp_path / name)


def test_the_public_tiger_file_is_the_built_in_problem(data):
    read, built = read_pomdp(data / "pomdp/tiger.original.pomdp"), tiger()
    for table in ("transitions", "observations", "rewards", "start", "discount"):
        assert_allclose(getattr(read, table), getattr(built, table))
