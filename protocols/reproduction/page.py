"""The reproduction tables and the gallery, written from the stored results of the studies."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from protocols.papers import TITLES
from protocols.reproduction.claims import Claim, Verdict
from protocols.reproduction.study import SEEDS, Study

# Each table's title, what it holds, and the heading of its reference column.
KINDS = {
    "paper": (
        "The papers' claims",
        "What the four papers state, beside what this implementation gives.",
        "Paper",
    ),
    "recording": (
        "Comparisons with recordings",
        "The models beside public recordings. None of these rows is a claim of the four papers.",
        "Recording",
    ),
    "check": (
        "Our own checks",
        "What we ask of the circuits and of `fit`, beyond the papers. We chose these criteria ourselves.",
        "Reference",
    ),
}

INTRODUCTION = f"""# What reproduces

Each row has one measure and one criterion. The measure is taken on every replicate. Those are
seeds {SEEDS[0]} to {SEEDS[-1]} at each level that the row shows, unless it names networks, other seeds or an exact
calculation. "Ours" is the median and the range.

One rule gives every verdict: **yes** if all replicates meet the criterion, **partly** if at least half do, and **no**
otherwise. An undefined value does not meet it. Where a paper gives no margin, the criterion is our reading of it.
A claim with several parts has a row for each, so the counts are of rows, and rows differ in weight.
"""
GALLERY = """# Gallery

Run the commands in a clone. Each writes a folder, and the figure is in its `figures/`, as PNG and PDF. A command that
needs a data set says so, and starts with its download.
"""


def pages(results: Path, studies: Iterable[Study]) -> dict[str, str]:
    """The text of each page, by its file's name. A study that has not run is left out."""
    stored = {
        study: json.loads(path.read_text(encoding="utf-8"))
        for study in studies
        if (path := results / "studies" / f"{study.name}.json").exists()
    }
    claims = [(study, Claim.from_json(each)) for study, found in stored.items() for each in found["claims"]]
    return {"README.md": "\n".join(_tables(claims)), "gallery.md": "\n".join(_gallery(stored))}


def _tables(claims: list[tuple[Study, Claim]]) -> Iterator[str]:
    yield INTRODUCTION
    yield from _head(["Table", "Rows", "Yes", "Partly", "No"])
    for kind, (title, _, _) in KINDS.items():
        counts = Counter(claim.verdict for _, claim in claims if claim.kind == kind)
        anchor = title.lower().replace("'", "").replace(" ", "-")
        yield _row([f"[{title}](#{anchor})", counts.total(), *(counts[each] for each in get_args(Verdict))])
    yield (
        "\n`make reproduce` writes this page and [the gallery](gallery.md), and `make reproduce STUDIES=NAME` runs one "
        "study again.\nStudies need the data sets that they name (`beliefloop data fetch`). `results/studies/` holds "
        "each replicate's value.\n"
    )
    for kind, (title, about, reference) in KINDS.items():
        yield f"## {title}\n\n{about}\n"
        for paper, heading in TITLES.items():
            rows = [(study, claim) for study, claim in claims if claim.kind == kind and study.paper == paper]
            if rows:
                names = ", ".join(dict.fromkeys(f"`{study.name}`" for study, _ in rows))
                yield f"### {heading}\n\nStudies: {names}.\n"
                yield from _head(
                    [
                        *["Figure"] * (kind == "paper"),
                        "Claim",
                        reference,
                        "Criterion",
                        "Ours",
                        "Holds",
                        "Note",
                    ]
                )
                yield from (_row(_cells(claim)[kind != "paper" :]) for _, claim in rows)
                yield ""


def _cells(claim: Claim) -> list[str]:
    met = claim.met
    return [
        claim.figure,
        claim.claim,
        claim.reference,
        claim.criterion.words(claim.unit),
        "<br>".join(claim.ours),
        claim.verdict + f" ({met.sum()} of {met.size})" * bool(met.any() and not met.all()),
        (claim.note + f" [Figure](gallery/{claim.see}.png)." * bool(claim.see)).strip(),
    ]


def _gallery(stored: dict[Study, Any]) -> Iterator[str]:
    yield GALLERY
    for paper, heading in TITLES.items():
        yield f"## {heading}\n"
        for study in (each for each in stored if each.paper == paper):
            for each in stored[study]["pictures"]:
                needs = f" **Needs the data set `{each['needs']}`.**" * bool(each["needs"])
                drawn = f"{each['command']}   # figures/{each['section']}.png"
                command = (
                    drawn if each["command"] else f"make reproduce STUDIES={study.name}   # this file itself"
                )
                yield f"{each['caption']}{needs}\n\n![{each['name']}](gallery/{each['name']}.png)\n\n    {command}\n"


def _head(names: list[str]) -> list[str]:
    return [_row(names), _row(["---"] * len(names))]


def _row(cells: Iterable[Any]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|").replace("\n", " ") for cell in cells) + " |"
