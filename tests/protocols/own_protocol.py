"""A user's script with no circuit, and the module beside it."""

SCRIPT = '''"""A lab's own task."""
from __future__ import annotations

from functools import cache

import pandas as pd

import beliefloop as bl
from lab_helpers import SCALE


class Settings(bl.Parameters):
    gain: float = bl.parameter(1.0, "Multiplies the score", unit="volts")


@cache
def offset():
    from lab_parts.late import OFFSET

    return OFFSET


def simulate(settings, rig):
    return bl.Outcome(pd.DataFrame({"trial": [0, 1]}), {"score": SCALE * settings.gain + offset()})


def report(run, settings):
    figure, (axes,) = bl.panels()
    axes.plot([0, settings.gain])
    yield bl.Section("line", "A line", figure=figure)


PROTOCOL = bl.Protocol(
    name="lab-task",
    source="A lab",
    settings=Settings,
    simulate=simulate,
    report=report,
    comparisons={"rats.2024": lambda run: bl.Comparison({"gap": run.metrics["score"] - 4})},
    compare_file=lambda run, path, options: bl.Comparison({"read": path.read_text()}),
)

if __name__ == "__main__":
    PROTOCOL.main()
'''


def write_script(folder, text=SCRIPT, scale=10):
    (folder / "lab_parts").mkdir(parents=True, exist_ok=True)
    (folder / "lab_helpers.py").write_text(f"SCALE = {scale}\n")
    (folder / "lab_parts" / "late.py").write_text("from .values import OFFSET\n")
    (folder / "lab_parts" / "values.py").write_text("OFFSET = 0.5\n")
    (folder / "task.py").write_text(text)
    return folder / "task.py"
