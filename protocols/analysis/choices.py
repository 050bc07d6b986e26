"""Choices on a bandit, of animals and of models alike: reversal curves, win-stay and lose-switch."""

from collections import Counter

import numpy as np
import pandas as pd

__all__ = ["choice_statistics"]

BEFORE, AFTER = 10, 25  # trials around a reversal
RATES = ("better", "win_stay", "lose_switch")
HALVES = ("fit", "held_out")


def choice_statistics(trials: pd.DataFrame) -> pd.DataFrame:
    """One row for each `condition`, `measure` and `trial`, with a `share` and the `count` behind it.

    ``trials`` is in order, with `block`, `condition`, `choice` (NaN for none), `rewarded`, and `better`,
    the better option, if that is known. The measures `reversal` and `acquisition` are the share of better
    choices by the trial since a reversal and since the start of a block. `better`, `win_stay` and `lose_switch`
    have trial 0. No measure reaches across the end of a block, or counts a trial with no choice.
    """
    choice, rewarded = trials["choice"].to_numpy(float), trials["rewarded"].to_numpy(float)
    place, opens = np.arange(len(trials)), _changes(trials["block"])
    answered = ~np.isnan(choice)
    follows, stays = ~opens & answered & np.roll(answered, 1), choice == np.roll(choice, 1)
    won, lost = np.roll(rewarded, 1) > 0, np.roll(rewarded, 1) <= 0
    measures = [
        ("win_stay", follows & won, 0 * place, stays),
        ("lose_switch", follows & lost, 0 * place, ~stays),
    ]
    if "better" in trials:
        right, breaks = choice == trials["better"].to_numpy(), opens | _changes(trials["better"])
        last = np.maximum.accumulate(place * breaks)
        coming = np.append(place[breaks], 0)[np.cumsum(breaks)]
        in_block = place - np.maximum.accumulate(place * opens)
        measures += [
            ("better", answered, 0 * place, right),
            ("acquisition", answered & opens[last] & (in_block < AFTER), in_block, right),
            ("reversal", answered & ~opens[coming] & (coming - place <= BEFORE), place - coming, right),
            ("reversal", answered & ~opens[last] & (place - last < AFTER), place - last, right),
        ]
    condition, names = pd.factorize(trials["condition"], sort=True)
    tables = []
    for measure, counted, trial, event in measures:
        cell = (condition * (BEFORE + AFTER) + trial + BEFORE)[counted]
        counts = np.bincount(cell)
        cells = np.flatnonzero(counts)
        tables.append(
            pd.DataFrame(
                {
                    "condition": np.asarray(names)[cells // (BEFORE + AFTER)],
                    "measure": measure,
                    "trial": cells % (BEFORE + AFTER) - BEFORE,
                    "share": np.bincount(cell, event[counted])[cells] / counts[cells],
                    "count": counts[cells],
                }
            )
        )
    return pd.concat(tables, ignore_index=True)


def pooled_rate(statistics: pd.DataFrame, measure: str) -> float:
    """One of `RATES` over all conditions. NaN if it never applied."""
    rows = statistics[statistics["measure"] == measure]
    return float(np.average(rows["share"], weights=rows["count"])) if len(rows) else np.nan


def rms_difference(model: pd.DataFrame, recorded: pd.DataFrame, measure: str) -> float:
    """Between two sets of statistics, with each point weighted by its recorded count. NaN if they share none."""
    rows = recorded[recorded["measure"] == measure].merge(
        model, on=["condition", "measure", "trial"], suffixes=("", "_model")
    )
    squares = (rows["share"] - rows["share_model"]) ** 2
    return float(np.sqrt(np.average(squares, weights=rows["count"]))) if len(rows) else np.nan


def split_blocks(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The two `HALVES`: each condition's blocks in turn. A condition's only block is cut in the middle."""
    block = pd.Series(np.cumsum(_changes(trials["block"])), trials.index)
    condition = trials["condition"].groupby(block).transform("first")
    rank = block.groupby(condition, observed=True).rank(method="dense") - 1
    alone = rank.groupby(condition, observed=True).transform("max") == 0
    late = 2 * block.groupby(block).cumcount() >= block.groupby(block).transform("size")
    held_out, trials = np.where(alone, late, rank % 2 == 1), trials.assign(block=block)
    return dict(zip(HALVES, (trials[~held_out], trials[held_out]), strict=True))


def block_designs(trials: pd.DataFrame, options: int) -> pd.DataFrame:
    """Each distinct schedule of a block (`design`), how many `blocks` have it, and one row for each epoch.

    ``trials`` needs `block`, `condition`, `better`, `p_better` and `p_worse`. The better option is
    counted on from the block's first.
    """
    columns = ["condition", "better", "p_better", "p_worse"]
    starts = np.flatnonzero(np.any([_changes(trials[name]) for name in ("block", *columns)], axis=0))
    epochs = trials.iloc[starts].assign(trials=np.diff([*starts, len(trials)]))
    epochs["better"] = (epochs["better"] - epochs.groupby("block")["better"].transform("first")) % options
    blocks: dict[int, list[tuple]] = {}
    for block, *epoch in epochs[["block", "trials", *columns]].itertuples(index=False):
        blocks.setdefault(block, []).append(tuple(epoch))
    designs = sorted(Counter(map(tuple, blocks.values())).items())
    rows = [(number, count, *epoch) for number, (design, count) in enumerate(designs) for epoch in design]
    return pd.DataFrame(rows, columns=["design", "blocks", "trials", *columns]).assign(options=options)


def choice_tables(trials: pd.DataFrame, options: int, better_known: bool = True) -> dict[str, pd.DataFrame]:
    """All that a comparison needs of a recording: the `statistics` and the `schedule` of each `half`."""
    halves = split_blocks(trials)
    hidden = [] if better_known else ["better"]
    statistics = [
        choice_statistics(each.drop(columns=hidden)).assign(half=half) for half, each in halves.items()
    ]
    schedules = [block_designs(each, options).assign(half=half) for half, each in halves.items()]
    return {
        "statistics": pd.concat(statistics, ignore_index=True),
        "schedule": pd.concat(schedules, ignore_index=True),
    }


def _changes(column: pd.Series) -> np.ndarray:
    """True in the first row, and wherever the value differs from the one before."""
    codes = pd.factorize(column)[0]
    return np.diff(codes, prepend=-2) != 0
