"""The folder that `fit --model` writes."""

from pathlib import Path

from protocols.fitting.learning.report import fit_sections
from protocols.fitting.learning.result import LearningFit
from protocols.runs.files import write_json
from protocols.runs.results import write_results


def write_fit(fit: LearningFit, table: str, out: str | Path, force: bool) -> Path:
    fitted = fit._fitted
    return write_results(
        out,
        force,
        title=f"{', '.join(fitted.values)} fitted to {table}",
        subtitle=f"{fit.metrics['trials']:,} choices, and {fit.metrics['test_trials']:,} scored while held out",
        metrics=fit.metrics,
        sections=fit_sections(fit.comparison, fit.parameters, fit._scores, fitted.coding, fit.cautions),
        tables={"comparison": fit.comparison, "parameters": fit.parameters},
        assumptions=fit.assumptions,
        write_more=lambda folder: write_json(fitted.stored(), folder / "fit.json"),
    )
