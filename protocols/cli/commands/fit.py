from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from protocols.cli import options
from protocols.cli.learning import SeveralModels, print_learning_fit
from protocols.cli.printing import unused_folder
from protocols.cli.recordings import print_assumptions, print_json
from protocols.cli.table_options import with_table_options
from protocols.recordings.datasets import dots_datasets
from protocols.recordings.table_options import TableOptions

Names = list[str] | None


class Form(StrEnum):
    standard = "standard"
    urgent = "urgent"


class Evidence(StrEnum):
    proportional = "proportional"
    each = "each"


class Cost(StrEnum):
    growing = "growing"
    constant = "constant"


class Bound(StrEnum):
    soft = "soft"
    hard = "hard"


@with_table_options
def fit(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help=f"Trials as CSV, TSV, xlsx, MAT or NWB; or {' or '.join(dots_datasets())}."
        ),
    ],
    model: Annotated[
        Names,
        Option(
            metavar="NAME...",
            help=f"Fit models of learning to each choice, and compare them: {options.MODELS}.",
        ),
    ] = None,
    group_prior: Annotated[
        bool,
        Option("--group-prior", help="With --model: draw the subjects' parameters from one distribution."),
    ] = False,
    test: Annotated[Path | None, Option(metavar="TABLE", help="Trials to score, but not to fit.")] = None,
    out: options.Out = None,
    force: options.Force = False,
    by: Annotated[
        Names, Option(metavar="COLUMN", help="Fit each group on its own, such as each subject.")
    ] = None,
    condition: Annotated[
        Names, Option(metavar="COLUMN", help="Fit these conditions together, sharing all but --vary.")
    ] = None,
    vary: Annotated[
        Names,
        Option(
            metavar="NAME", help="A parameter that differs by condition; by default reward_ratio. Repeatable."
        ),
    ] = None,
    fix: Annotated[
        Names, Option(metavar="NAME=VALUE", help="Hold a parameter, as in lapse=0.02. Repeatable.")
    ] = None,
    free: Annotated[
        Names, Option(metavar="NAME", help="Also fit one that the form holds, such as prior. Repeatable.")
    ] = None,
    form: Annotated[
        Form,
        Option(help="'urgent' has a steep cost of time, and a spike rate that varies from trial to trial."),
    ] = Form.standard,
    evidence: Annotated[
        Evidence | None,
        Option(help="Drift is proportional to the strength, as for a coherence, or fitted for each level."),
    ] = None,
    cost: Annotated[
        Cost, Option(help="The cost of sampling grows with time, or is constant as in the paper.")
    ] = Cost.growing,
    bound: Annotated[
        Bound, Option(help="The bound may lie between counts, or is hard as in the paper (slower).")
    ] = Bound.soft,
    min_rt: Annotated[float | None, Option(metavar="SECONDS", help="Leave out faster trials.")] = None,
    max_rt: Annotated[float | None, Option(metavar="SECONDS", help="Leave out slower trials.")] = None,
    deadline: Annotated[
        str | None,
        Option(metavar="SECONDS|COLUMN", help="Fit the trials with no response by then as missed."),
    ] = None,
    window: Annotated[
        float | None,
        Option(
            metavar="SECONDS", help="Lapses are uniform over this; by default 2, or enough for all trials."
        ),
    ] = None,
    bootstrap: Annotated[int, Option(metavar="N", help="Resamples for the intervals; 0 for none.")] = 200,
    seed: Annotated[int, Option(help="For the search and the resamples.")] = 0,
    as_json: options.Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Fit the bound model, or models of learning, to your trials."""
    from protocols.fitting import fit as work
    from protocols.fitting.learning.result import LearningFit
    from protocols.fitting.report import config_names, readable
    from protocols.recordings.parsing.cell_values import printable
    from protocols.runs.settings import read_pairs

    found = work.fit(
        table,
        table_options,
        model=model or None,
        group_prior=group_prior,
        test=test,
        by=by or (),
        condition=condition or (),
        vary=vary or (),
        fix=read_pairs(fix or [], "--fix"),
        free=free or (),
        form=form.value,
        evidence=evidence.value if evidence else None,
        cost=cost.value,
        bound=bound.value,
        min_rt=min_rt,
        max_rt=max_rt,
        deadline=deadline,
        window=window,
        bootstrap=bootstrap,
        seed=seed,
        out=out or unused_folder("fit"),
        force=force,
        progress=True,
    )
    if as_json:
        print_json(found.metrics, found.assumptions + found.cautions, found.folder)
        return
    if isinstance(found, LearningFit):
        print_learning_fit(found)
        return
    configs = config_names(found)
    for name, (_, rows) in zip(
        found.models, found.parameters.groupby(["group", "condition"], sort=False), strict=True
    ):
        print(f"{printable(name)}: {found.metrics['fits'][name]['trials']:,} trials, {configs[name]}")
        print(readable(rows).map(printable).to_string(index=False), end="\n\n")
    print(f"Negative log-likelihood a trial: {found.metrics['nll_per_trial']:.4f}")
    if test:
        print(f"On {found.metrics['test_trials']:,} test trials: {found.metrics['test_nll_per_trial']:.4f}")
    for caution in found.cautions:
        print(printable(caution))
    print_assumptions(found.assumptions)
    print(f"\nReport: {found.folder}/report.html")


def register(app: typer.Typer) -> None:
    app.command(cls=SeveralModels)(fit)
