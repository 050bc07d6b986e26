"""Reading one choice out of competing channels."""

from brian2 import Clock

from populations.part import Part
from populations.port import Port
from populations.tick import Stage


class Winner(Part):
    """``index`` names the most active channel of ``source``, or the least. Ties fall at random."""

    def __init__(
        self,
        source: Port,
        *,
        least: bool = False,
        stage: Stage = Stage.SELECTION,
        name: str = "winner",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(name, stage, clock)
        self.unit = self.group("unit", 1, "best : 1\nticket : 1\nwinner : 1")
        entries = self.project("entries", source.group, self.unit, "lot : 1")
        score = f"{'-' if least else ''}{source.variable}_pre"
        self.maximum(entries, "best", score)
        self.update(entries, f"lot = int({score} >= best_post) * (1 + rand())")
        self.maximum(entries, "ticket", "lot")
        self.maximum(entries, "winner", "i * int(lot >= ticket_post)")
        self.index = Port(self.unit, "winner")
