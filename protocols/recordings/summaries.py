"""Small tables computed from the public recordings, which stand in when those are not on this computer.

`python -m protocols.recordings.summaries` computes them all again, from the files in BELIEFLOOP_DATA.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from protocols.recordings.datasets import datasets, find_dataset, is_present

STORED = Path(__file__).with_name("built_in")


@dataclass(frozen=True)
class Summary:
    """A reader's module sets ``SUMMARY`` to one of these. ``compute`` reads the raw files.

    Tables that few runs need go in another, with a name for that ``part``, so that the rest do not wait for them.
    """

    dataset: str
    compute: Callable[[], dict[str, pd.DataFrame]]
    part: str = ""

    @property
    def file(self) -> Path:
        return STORED / f"{self.dataset}{'-' * bool(self.part)}{self.part}.json"

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.compute() if is_present(self.dataset) else self.built_in()

    def origin(self) -> str:
        """One sentence for a report."""
        how = "read from the data files" if is_present(self.dataset) else "from the built-in summary tables"
        return f"Data: {find_dataset(self.dataset).credit}, {how}."

    def built_in(self) -> dict[str, pd.DataFrame]:
        stored = json.loads(self.file.read_text(encoding="utf-8"))
        return {name: pd.DataFrame(columns) for name, columns in stored["tables"].items()}

    def store(self) -> None:
        tables = [
            f'"{name}": {json.dumps(table.round(6).to_dict("list"), separators=(",", ":"))}'
            for name, table in self.compute().items()
        ]
        head = {
            "credit": find_dataset(self.dataset).credit,
            "command": "python -m protocols.recordings.summaries",
        }
        text = json.dumps(head)[:-1] + ', "tables": {\n' + ",\n".join(tables) + "\n}}\n"
        self.file.write_text(text, encoding="utf-8")


def all_summaries() -> list[Summary]:
    readers = [dataset.module() for dataset in datasets().values() if dataset.reader]
    return [each for reader in readers for each in vars(reader).values() if isinstance(each, Summary)]


if __name__ == "__main__":
    for summary in all_summaries():
        summary.store()
