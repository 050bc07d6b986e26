"""The reader of Cassandra's .pomdp format."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path

import numpy as np

from circuits.ideal.pomdp import LARGEST_REWARD, MOST, POMDP, check_entries, check_size, wrong_sums
from populations.errors import InputError, unknown_name
from protocols.papers.any_pomdp.tokens import END, Tokens, quoted
from protocols.runs.text_files import read_small_text

LARGEST_FILE = 50_000_000  # bytes
LONGEST_NAME = 200
PREAMBLE = ("discount", "values", "states", "actions", "observations")
AXES = {
    "t": ("actions", "states", "states"),
    "o": ("actions", "states", "observations"),
    "r": ("actions", "states", "states", "observations"),
}
KEYWORDS = (*PREAMBLE, "start", *AXES)
ALL = slice(None)

Place = tuple[int | slice, ...]


def read_pomdp(path: str | Path) -> POMDP:
    """Read a file in Cassandra's format. Costs become negative rewards.

    A faulty file raises an `InputError` that gives the line and the cause.
    """
    return parse_pomdp(read_small_text(path, "POMDP file", LARGEST_FILE), str(path))


def parse_pomdp(text: str, source: str = "text") -> POMDP:
    return _Parser(Tokens(text, source)).problem()


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.declared: dict[str, int] = {}  # the line of each keyword
        self.names: dict[str, dict[str, int]] = {}
        self.discount, self.sign = 0.0, 1
        self._preamble()
        actions, states, symbols = (len(self.names[kind]) for kind in AXES["o"])
        self.start = np.full(states, 1 / states)
        self.tables = {"t": np.zeros((actions, states, states)), "o": np.zeros((actions, states, symbols))}
        self.row_lines = {letter: np.zeros((actions, states), dtype=int) for letter in self.tables}
        # Few files make rewards depend on everything, so an axis grows only when a line needs it.
        self.rewards = np.zeros((1, 1, 1, 1))

    def problem(self) -> POMDP:
        tokens = self.tokens
        while tokens.peek() != END:
            keyword = self._keyword()
            if keyword == "start":
                self._start()
            elif keyword == "r":
                self._reward()
            else:
                self._probabilities(keyword)
        self._check_rows("t", "T", "from")
        self._check_rows("o", "O", "on arriving in")
        return POMDP(
            transitions=self.tables["t"],
            observations=self.tables["o"],
            rewards=self.sign * self.rewards,
            discount=self.discount,
            start=self.start,
            state_names=list(self.names["states"]),
            action_names=list(self.names["actions"]),
            observation_names=list(self.names["observations"]),
        )

    def _preamble(self) -> None:
        tokens = self.tokens
        while tokens.peek().lower() not in (END, "start", *AXES):
            keyword = self._keyword()
            if keyword == "discount":
                self.discount = tokens.number()
                if not 0 <= self.discount <= 1:
                    raise tokens.fault(f"The discount must be from 0 to 1, not {self.discount:g}.")
            elif keyword == "values":
                word = tokens.take()
                if word.lower() not in ("reward", "cost"):
                    raise tokens.fault(f"'values:' takes 'reward' or 'cost', not {quoted(word)}.")
                self.sign = 1 if word.lower() == "reward" else -1
            else:
                self._declare(keyword)
        if missing := [f"'{keyword}:'" for keyword in PREAMBLE if keyword not in self.declared]:
            found = quoted(tokens.take())
            raise tokens.fault(f"The preamble lacks {', '.join(missing)}, which must come before {found}.")

    def _keyword(self) -> str:
        tokens = self.tokens
        surplus, word = tokens.at_number(), tokens.take()
        keyword = word.lower()
        if surplus:
            raise tokens.fault(f"The number {quoted(word)} is one more than the entry before it takes.")
        if keyword not in KEYWORDS:
            known = ", ".join((*PREAMBLE, "start", "T", "O"))
            raise tokens.fault(f"Expected {known} or R, but found {quoted(word)}. Comments begin with #.")
        if keyword in self.declared and keyword not in AXES:
            raise tokens.fault(f"'{keyword}:' was already given in line {self.declared[keyword]}.")
        self.declared[keyword] = tokens.line
        if keyword != "start":
            self._colon(word)
        return keyword

    def _colon(self, after: str) -> None:
        if not self.tokens.accept(":"):
            raise self.tokens.fault(f"Expected ':' after {quoted(after)}.")

    def _at_next_entry(self) -> bool:
        """Keywords are known by their colon, so an action may be called R, and a state start."""
        word, following = self.tokens.peek().lower(), self.tokens.peek(1).lower()
        listed = word == "start" and following in ("include", "exclude") and self.tokens.peek(2) == ":"
        return word == END or following == ":" or listed

    def _declare(self, kind: str) -> None:
        tokens, names = self.tokens, dict[str, int]()
        if tokens.at_number():
            word = tokens.take()
            if not _is_index(word):
                raise tokens.fault(
                    f"'{kind}:' takes a count up to {MOST[kind]:,} or names, not {quoted(word)}."
                )
            self._check_size(kind, int(word))
            names = {str(index): index for index in range(int(word))}
        else:
            while not self._at_next_entry():
                name = tokens.take()
                if name[0] in "0123456789+-.*:" or {",", ";"} & set(name) or len(name) > LONGEST_NAME:
                    raise tokens.fault(
                        f"{quoted(name)} cannot name one of the {kind}. A name begins with a letter, has no "
                        f"comma or semicolon, and is at most {LONGEST_NAME} characters long."
                    )
                if name in names:
                    raise tokens.fault(f"Two {kind} are called {name!r}.")
                names[name] = len(names)
                self._check_size(kind, len(names))
            if not names:
                raise tokens.fault(f"'{kind}:' needs a count or a list of names.")
        self.names[kind] = names

    def _check_size(self, kind: str, count: int) -> None:
        with self._at_this_line():
            check_size(**{each: len(names) for each, names in self.names.items()}, **{kind: count})

    @contextmanager
    def _at_this_line(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.tokens.fault(error) from None

    def _start(self) -> None:
        tokens, states = self.tokens, len(self.start)
        if "reset" in self.declared:
            raise tokens.fault(f"'start' must come before the 'reset' of line {self.declared['reset']}.")
        excluding = tokens.accept("exclude")
        listing = excluding or tokens.accept("include")
        self._colon("start")
        if not listing and tokens.accept("uniform"):
            return
        lone_index = _is_index(tokens.peek()) and tokens.peek(1).lower() in (END, *KEYWORDS)
        if listing or not tokens.at_number() or (lone_index and (states > 1 or tokens.peek() == "0")):
            chosen = np.zeros(states, dtype=bool)
            while not self._at_next_entry():
                chosen[self._index("states")] = True
            if not (chosen := chosen ^ excluding).any():
                raise tokens.fault("'start' leaves no state to start in.")
            self.start = chosen / chosen.sum()
        else:
            self.start = self._numbers("start", (states,), probabilities=True)[0]
            if len(wrong_sums(self.start)):
                raise tokens.fault(f"The start probabilities sum to {self.start.sum():.6g}, not 1.")

    def _index(self, kind: str) -> int | slice:
        word, names = self.tokens.take(), self.names[kind]
        if word == "*":
            return ALL
        if word in names:
            return names[word]
        if _is_index(word):
            if int(word) < len(names):
                return int(word)
            raise self.tokens.fault(f"There is no {kind[:-1]} {word}: they run from 0 to {len(names) - 1}.")
        if "0" in names or not word[:1].isalpha():
            raise self.tokens.fault(f"Expected one of the {kind}, or *, but found {quoted(word)}.")
        raise self.tokens.fault(unknown_name(kind[:-1], word[:LONGEST_NAME], names))

    def _place(self, letter: str) -> tuple[Place, tuple[int, ...]]:
        """The indices of an entry, and the shape of the numbers that must follow them."""
        tokens, axes = self.tokens, AXES[letter]
        place = [self._index(axes[0])]
        # Some writers put a colon before the values too.
        while tokens.accept(":") and len(place) < len(axes):
            if (
                tokens.peek().lower() in ("uniform", "reset")
                and tokens.peek() not in self.names[axes[len(place)]]
            ):
                break
            place.append(self._index(axes[len(place)]))
        return tuple(place), tuple(len(self.names[kind]) for kind in axes[len(place) :])

    def _probabilities(self, letter: str) -> None:
        tokens, (place, shape) = self.tokens, self._place(letter)
        values: np.ndarray | float
        lines = None
        if shape and tokens.accept("uniform"):
            values = 1 / shape[-1]
        elif tokens.accept("identity"):
            if len(shape) != 2 or shape[0] != shape[1]:
                raise tokens.fault("'identity' can only stand for a whole, square matrix.")
            values = np.eye(shape[0])
        elif tokens.accept("reset"):
            if letter != "t" or not shape:
                raise tokens.fault("'reset' can only stand for rows of T.")
            values, self.declared["reset"] = self.start, tokens.line
        else:
            values, lines = self._numbers(letter.upper(), shape, probabilities=True)
        self.tables[letter][place] = values
        self.row_lines[letter][place[:2]] = lines if lines and len(shape) == 2 else tokens.line

    def _reward(self) -> None:
        place, shape = self._place("r")
        if len(place) < 2:
            raise self.tokens.fault("R needs at least an action and a state, as in 'R: action : state'.")
        needed = tuple(
            length if axis < len(place) and place[axis] == ALL else len(self.names[kind])
            for axis, (kind, length) in enumerate(zip(AXES["r"], self.rewards.shape, strict=True))
        )
        if needed != self.rewards.shape:
            with self._at_this_line():
                check_entries("rewards", needed)
            self.rewards = np.broadcast_to(self.rewards, needed).copy()
        self.rewards[place] = self._numbers("R", shape, probabilities=False)[0]

    def _numbers(
        self, entry: str, shape: tuple[int, ...], probabilities: bool
    ) -> tuple[np.ndarray, list[int]]:
        """The next numbers as an array, and the line in which each of its rows begins."""
        tokens, values, lines = self.tokens, np.empty(prod(shape)), []
        for count in range(values.size):
            if not tokens.at_number() and self._at_next_entry():
                size = " x ".join(map(str, shape)) + " numbers" if shape else "a number"
                begun = self.declared[entry.lower()]
                raise tokens.fault(
                    f"The {entry} entry of line {begun} needs {size}, and has {count or 'none'}."
                )
            values[count] = value = tokens.number()
            if probabilities and not 0 <= value <= 1 + 1e-9:
                raise tokens.fault(f"A probability must be from 0 to 1, not {value:g}.")
            if abs(value) > LARGEST_REWARD:
                raise tokens.fault(f"No reward may be larger than {LARGEST_REWARD:g}.")
            if shape and count % shape[-1] == 0:
                lines.append(tokens.line)
        return values.reshape(shape), lines

    def _check_rows(self, letter: str, entry: str, relation: str) -> None:
        for action, state in wrong_sums(self.tables[letter])[:1]:
            names = list(self.names["actions"])[action], list(self.names["states"])[state]
            row = f"action {names[0]} {relation} state {names[1]}"
            if line := self.row_lines[letter][action, state]:
                total = self.tables[letter][action, state].sum()
                raise self.tokens.fault(
                    f"The {entry} probabilities of {row} sum to {total:.6g}, not 1.", line
                )
            raise self.tokens.fault(f"The file ends with no {entry} entry for {row}.")


def _is_index(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 20
