"""The words of a .pomdp file, each with its line number."""

import io
import re
from collections import deque
from collections.abc import Iterator

from populations.errors import InputError

WORD = re.compile(r"[:*]|[^\s:*]+")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
END = ""


class Tokens:
    """``line`` is the line of the last word taken. Past the end, every word is `END`."""

    def __init__(self, text: str, source: str) -> None:
        self.source, self.line = source, 1
        self._words = _words(text)
        self._ahead: deque[tuple[str, int]] = deque()

    def peek(self, skipping: int = 0) -> str:
        while len(self._ahead) <= skipping:
            self._ahead.append(next(self._words, (END, 0)))
        return self._ahead[skipping][0]

    def take(self) -> str:
        self.peek()
        word, line = self._ahead.popleft()
        self.line = line or self.line
        return word

    def accept(self, word: str) -> bool:
        """Take the next word if it is this one, in any letter case."""
        found = self.peek().lower() == word
        if found:
            self.take()
        return found

    def at_number(self) -> bool:
        return bool(NUMBER.fullmatch(self.peek())) or self.peek() in ("+", "-")

    def number(self) -> float:
        word = self.take()
        if word in ("+", "-"):
            word += self.take()
        if not NUMBER.fullmatch(word):
            hint = " Write decimals with a point, and part numbers with spaces." if "," in word else ""
            raise self.fault(f"Expected a number, but found {quoted(word)}.{hint}")
        return float(word)

    def fault(self, cause: object, line: int | None = None) -> InputError:
        return InputError(f"{self.source}, line {line or self.line}: {cause}")


def quoted(word: str) -> str:
    return "the end of the file" if word == END else repr(word if len(word) <= 40 else f"{word[:40]}...")


def _words(text: str) -> Iterator[tuple[str, int]]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        for found in WORD.finditer(line.partition("#")[0].replace("\N{MINUS SIGN}", "-")):
            yield found[0], number
