"""Progress on standard error: a bar in a terminal or notebook, and an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress_bar(label: str, total: float | None, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the amount done. Without a ``total``, the bar only shows activity."""
    console = Console(stderr=True, markup=False, highlight=False)
    if not shown:
        yield lambda done: None
    elif console.is_terminal or console.is_jupyter:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        with Progress(*columns, TimeRemainingColumn(), console=console, transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        console.print(f"{label}...")
        printed = time.monotonic()

        def print_line(done: float) -> None:
            nonlocal printed
            if total and time.monotonic() > printed + SECONDS_BETWEEN_LINES:
                printed = time.monotonic()
                console.print(f"{label}: {done / total:.0%}")

        yield print_line
