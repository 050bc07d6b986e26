"""Fitting every animal of a table, each alone or through a prior that the group itself sets."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from zlib import crc32

import numpy as np

from protocols.fitting.learning.search import Normal, Problem, polish, search

MOST_ROUNDS = 15
SETTLED = 0.02  # change of the group's centres and spreads in a round
MOST_THREADS = 8


def fit_each(
    problems: Mapping[str, Problem], seed: int, pairs: int, tick: Callable[[], None]
) -> dict[str, Normal]:
    def alone(name: str) -> Normal:
        # A group's random numbers do not depend on which others are in the table.
        random = np.random.default_rng([seed, crc32(name.encode(errors="replace"))])
        found = search(problems[name], random, pairs)
        tick()
        return found

    return _for_each(alone, problems)


def pool(problems: Mapping[str, Problem], found: dict[str, Normal]) -> tuple[dict[str, Normal], Normal]:
    """Empirical Bayes by expectation-maximisation. Returns the animals and their group."""
    group = wide = next(iter(problems.values())).prior

    def refit(name: str) -> Normal:
        return polish(problems[name], group, found[name].centre)

    for _ in range(MOST_ROUNDS):
        last, group = group, _group_of(list(found.values()), wide)
        found = _for_each(refit, problems)
        if np.abs([group.centre - last.centre, group.spread - last.spread]).max(initial=0) < SETTLED:
            break
    return found, group


def _group_of(animals: list[Normal], wide: Normal) -> Normal:
    """One imagined animal, at half the usual prior's spread, keeps a small group's from shrinking to nothing."""
    centres, spreads = (np.array([getattr(each, name) for each in animals]) for name in ("centre", "spread"))
    scatter = ((centres - centres.mean(axis=0)) ** 2 + spreads**2).sum(axis=0)
    return Normal(centres.mean(axis=0), np.sqrt((scatter + (wide.spread / 2) ** 2) / (len(animals) + 1)))


def _for_each(work: Callable[[str], Normal], names: Iterable[str]) -> dict[str, Normal]:
    """The kernels release Python's lock, so threads share the work."""
    names = list(names)
    threads = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
    try:
        return dict(zip(names, threads.map(work, names), strict=True))
    finally:
        threads.shutdown(cancel_futures=True)
