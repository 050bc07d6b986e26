"""What `fit --model` needs of the command line: several names after one flag, and its printout."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer.core import TyperCommand

from protocols.cli.options import MODELS
from protocols.cli.recordings import print_assumptions

if TYPE_CHECKING:
    from protocols.fitting.learning.result import LearningFit


class SeveralModels(TyperCommand):
    """Reads `--model a b` as `--model a --model b`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        # After the table, every bare word can only be a model, so a misspelt one is named as such.
        table_is_first = bool(args) and not args[0].startswith("-")
        for word in args:
            follows_name = spread[-2:-1] == ["--model"] or (
                bool(spread) and spread[-1].startswith("--model=")
            )
            is_name = word in MODELS.split(", ") or (
                table_is_first and not word.startswith("-") and not Path(word).suffix
            )
            spread += ["--model", word] if follows_name and is_name else [word]
        return super().parse_args(ctx, spread)


def print_learning_fit(found: "LearningFit") -> None:
    from protocols.fitting.learning.report import parameters_key, readable_comparison, readable_parameters
    from protocols.recordings.parsing.cell_values import printable

    for name, rows in found.parameters.groupby("model", sort=False):
        print(f"{name}. {parameters_key(rows)}")
        print(readable_parameters(rows).rename(columns=printable).to_string(index=False), end="\n\n")
    print(
        f"Negative log-likelihood of {found.metrics['test_trials']:,} held-out choices, with 95% intervals:"
    )
    print(readable_comparison(found.comparison).to_string(index=False), end="\n\n")
    for caution in found.cautions:
        print(printable(caution))
    print_assumptions(found.assumptions)
    print(f"\nReport: {found.folder}/report.html")
