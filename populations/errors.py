"""The errors that a user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["BeliefloopError", "InputError", "SimulationError"]


class BeliefloopError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(BeliefloopError, ValueError):
    """A name, value, file or folder cannot be used."""


class SimulationError(BeliefloopError, RuntimeError):
    """A model could not be built, or did not run to its end."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error that suggests the nearest known name, or lists them all."""
    names = sorted(known)
    nearest = get_close_matches(name, names, n=1) or [each for each in names if each.endswith(f".{name}")]
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {', '.join(names) or 'none'}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")
