"""Any Brian2 neurons as the source of a projection."""

from typing import Any

from populations.errors import InputError
from populations.nuclei.nucleus import Spiking

__all__ = ["OwnNeurons"]


class OwnNeurons(Spiking):
    """``group`` is any group that spikes, in ``channels`` equal blocks. Add it to the network yourself.

    ``rest`` is the mean rate (spikes/s) at which its targets should keep their own resting rates.
    """

    def __init__(self, group: Any, *, channels: int = 1, rest: float = 0.0) -> None:
        if "spike" not in getattr(group, "events", ()):
            raise InputError(f"OwnNeurons takes a Brian2 group that spikes, not {group!r}.")
        if channels < 1 or len(group) % channels:
            raise InputError(
                f"The {len(group)} neurons of {group.name} do not make {channels} equal channels."
            )
        super().__init__(f"{group.name}_axons", channels, len(group) // channels, 0, rest, 0.0, group.clock)
        self.neurons = group
