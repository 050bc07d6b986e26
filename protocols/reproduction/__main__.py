"""`python -m protocols.reproduction [STUDY]...` runs studies at full size, and writes `results/`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from populations.errors import unknown_name
from protocols.cli.main import call, new_app
from protocols.reproduction import (
    confidence,
    fits,
    hennig_beliefs,
    hennig_networks,
    huang_rao,
    learned_models,
    learning,
    lif,
    opt_out,
    pomdp,
    priors,
    rao_hidden,
    rao_known,
    rao_readings,
    shivkumar,
    whole_loop,
)
from protocols.reproduction.page import pages
from protocols.reproduction.study import Lab
from protocols.runs.files import write_json

# In the order of the tables.
MODULES = (
    whole_loop,
    opt_out,
    confidence,
    priors,
    lif,
    rao_known,
    rao_hidden,
    rao_readings,
    pomdp,
    learned_models,
    huang_rao,
    fits,
    hennig_beliefs,
    hennig_networks,
    shivkumar,
    learning,
)
STUDIES = {study.name: study for module in MODULES for study in module.STUDIES}


def reproduce(
    names: Annotated[list[str] | None, typer.Argument(help="Studies to run; all if none is named.")] = None,
    results: Path = Path("results"),
    pages_only: Annotated[
        bool, typer.Option(help="Run nothing; write the pages from the stored results.")
    ] = False,
) -> None:
    for name in names or []:
        if name not in STUDIES:
            raise unknown_name("study", name, STUDIES)
    (results / "studies").mkdir(parents=True, exist_ok=True)
    for name in [] if pages_only else names or STUDIES:
        lab = Lab(results / "gallery")
        claims = [asdict(claim) for claim in STUDIES[name].claims(lab)]
        write_json({"claims": claims, "pictures": lab.pictures}, results / "studies" / f"{name}.json")
    for name, text in pages(results, STUDIES.values()).items():
        (results / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    app = new_app()
    app.command()(reproduce)
    call(app)
