"""Tables that are too long to copy: made and read a block of rows at a time."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version

from circuits.spool import Spool, release

ROWS = 2**15
# Before pandas 3, writing to a slice of a table would change the table.
SLICES_ARE_SAFE = Version(pd.__version__).major >= 3


def row_blocks(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """At least one block. The memory that reading it took is given back when the next is asked for."""
    for start in range(0, max(len(table), 1), ROWS):
        yield table.iloc[start : start + ROWS]
        if len(table) > ROWS:
            for _, column in table.items():
                if _is_plain(column):
                    release(column.to_numpy())


def joined(blocks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Blocks with the same columns and types, one under another and numbered anew. Long columns lie on disk."""
    blocks = iter(blocks)
    head = next(blocks)
    filled = (each for each in chain([head], blocks) if len(each))
    first, second = next(filled, head), next(filled, None)
    if second is None:
        return first.reset_index(drop=True)
    parts: dict[Hashable, Any] = {
        name: Spool(each.dtype) if _is_plain(each) else [] for name, each in first.items()
    }
    for block in chain([first, second], filled):
        assert block.dtypes.equals(first.dtypes), "a column's type depends on its rows"
        for name, column in block.items():
            parts[name].append(column.to_numpy() if _is_plain(column) else column)
    return pd.DataFrame({name: _whole(parts.pop(name)) for name in first}, copy=False)


def tested(trials: pd.DataFrame) -> pd.DataFrame:
    """The test trials, with no copy if they lie together."""
    mask = (trials["phase"] == "test").to_numpy(bool, na_value=False)
    first, count = int(mask.argmax()) if mask.size else 0, np.count_nonzero(mask)
    together = SLICES_ARE_SAFE and mask[first : first + count].all()
    return trials.iloc[first : first + count] if together else trials[mask]


def filtered(table: pd.DataFrame, keep: Callable[[pd.DataFrame], pd.Series]) -> pd.DataFrame:
    """``table[keep(table)]``, numbered anew."""
    return joined(each[keep(each)] for each in row_blocks(table))


def probed_trials(probe: Mapping[str, np.ndarray], trials: pd.DataFrame) -> pd.DataFrame:
    """The answered ``trials`` that were traced, each with its `first` row in the probes and its number of `ticks`."""
    ticks = pd.DataFrame({name: probe[name] for name in ("trial", "tick")}, copy=False)
    onsets = joined(each[each["tick"] == 0].reset_index(names="first") for each in row_blocks(ticks))
    onsets = onsets[["trial", "first"]].assign(ticks=np.diff(onsets["first"], append=len(ticks)))
    return onsets.merge(_answered(trials, onsets["trial"].to_numpy()), on="trial")


def traced_blocks(ticks: pd.DataFrame, trials: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each block of ``ticks``, beside the answered ``trials`` in its range."""
    numbers = np.concatenate([each["trial"].unique() for each in row_blocks(ticks)])
    answered = _answered(trials, numbers)
    for block in row_blocks(ticks):
        yield block, answered[answered["trial"].between(block["trial"].min(), block["trial"].max())]


def _answered(trials: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
    return filtered(trials, lambda rows: rows["trial"].isin(numbers) & rows["choice"].notna())


def _is_plain(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"


def _whole(parts: Spool | list[pd.Series]) -> np.ndarray | pd.Series:
    return parts.array() if isinstance(parts, Spool) else pd.concat(parts, ignore_index=True)
