"""Our import packages have everyday names. Another package can hide one, or overwrite its files."""

from importlib.util import find_spec
from pathlib import Path

REMEDY = "Install beliefloop in a virtual environment of its own."


def hidden_package() -> str | None:
    """A message if `circuits` or `populations` would be imported from somewhere else."""
    ours = Path(__file__).resolve().parents[2]
    for name in ("circuits", "populations"):
        spec = find_spec(name)
        place = Path(spec.origin).resolve().parent if spec and spec.origin else None
        if place != ours / name:
            return f"Another package named {name!r} ({place}) hides beliefloop's. {REMEDY}"
    return None
