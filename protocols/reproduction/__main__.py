"""`python -m protocols.reproduction [STUDY]...` runs studies at full size, and writes `results/`."""

from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated

import typer

from populations.errors import unknown_name
from protocols.cli.main import call, new_app
from protocols.reproduction.page import write_pages
from protocols.reproduction.study import Lab, Study
from protocols.runs.files import write_json


def find_studies() -> dict[str, tuple[int, Study]]:
    """By name, each study and its place in its module."""
    names = [
        module.name for module in iter_modules([str(Path(__file__).parent)]) if module.name != "__main__"
    ]
    modules = [import_module(f"protocols.reproduction.{name}") for name in names]
    return {
        study.name: (order, study)
        for each in modules
        for order, study in enumerate(getattr(each, "STUDIES", ()))
    }


def reproduce(
    names: Annotated[list[str] | None, typer.Argument(help="Studies to run; all if none is named.")] = None,
    results: Path = Path("results"),
    pages_only: Annotated[
        bool, typer.Option(help="Run nothing; write the pages from the stored results.")
    ] = False,
) -> None:
    studies = {} if pages_only else find_studies()
    for name in names or []:
        if name not in studies:
            raise unknown_name("study", name, studies)
    (results / "studies").mkdir(parents=True, exist_ok=True)
    for name in names or studies:
        order, study = studies[name]
        lab = Lab(results / "gallery")
        claims = [asdict(claim) for claim in study.claims(lab)]
        stored = {
            "name": name,
            "paper": study.paper,
            "order": order,
            "claims": claims,
            "pictures": lab.pictures,
        }
        write_json(stored, results / "studies" / f"{name}.json")
    write_pages(results)


if __name__ == "__main__":
    app = new_app()
    app.command()(reproduce)
    call(app)
