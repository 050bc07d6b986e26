"""The limits on the size of a network, which are checked before its synapses take any memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from populations.errors import InputError
from populations.nuclei.neuron import MOST_NEURONS

MOST_SYNAPSES = 10_000_000


@dataclass
class _Tally:
    neurons: dict[str, int] = field(default_factory=dict)
    synapses: dict[str, int] = field(default_factory=dict)
    waiting: list[Callable[[], None]] = field(default_factory=list)

    def check(self) -> None:
        for kind, counts, limit in (
            ("neurons", self.neurons, MOST_NEURONS),
            ("synapses", self.synapses, MOST_SYNAPSES),
        ):
            if sum(counts.values()) > limit:
                largest = max(counts, key=lambda name: counts[name])
                raise InputError(
                    f"This network would need {sum(counts.values()):,} {kind}, and the limit is {limit:,}. "
                    f"{largest} has the most, {counts[largest]:,}. Lower its 'neurons'."
                )


_TALLY: ContextVar[_Tally | None] = ContextVar("tally", default=None)


@contextmanager
def sized_together() -> Iterator[_Tally]:
    """Count the parts made in this block as one network. They are connected at its end, if they fit."""
    if outer := _TALLY.get():
        yield outer
        return
    token = _TALLY.set(tally := _Tally())
    try:
        yield tally
    finally:
        _TALLY.reset(token)
    tally.check()
    for connect in tally.waiting:
        connect()


def count_neurons(name: str, neurons: int) -> None:
    with sized_together() as tally:
        tally.neurons[name] = neurons
        # The rest of the network need not be made to see that it is far too large.
        if neurons > 5 * MOST_NEURONS:
            tally.check()


def connect_if_it_fits(name: str, synapses: int, connect: Callable[[], None]) -> None:
    with sized_together() as tally:
        tally.synapses[name] = synapses
        tally.waiting.append(connect)
