"""The reproduction table and the gallery, written from the stored results of the studies."""

import json
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Any

from protocols.reproduction.study import SEEDS

PAPERS = (
    "The whole loop",
    "Rao 2010",
    "POMDP",
    "Huang & Rao 2013",
    "Hennig et al. 2023",
    "Shivkumar et al. 2017",
)
COLUMNS = {
    "figure": "Figure",
    "claim": "Claim",
    "paper": "Paper",
    "ours": "Ours",
    "reproduces": "Reproduces",
    "note": "Note",
}

INTRODUCTION = f"""# What reproduces

`make reproduce` writes this page and [the gallery](gallery.md) from real runs; `make reproduce STUDIES=NAME` runs
one study again. Our values are the median and range over seeds {SEEDS[0]} to {SEEDS[-1]}, unless a row says
otherwise. "Partly" means that a claim holds for some seeds or in some respects. Where a row goes beyond a paper, its
Paper column holds the recording, the exact value or the target that it is set against.
"""


def write_pages(results: Path) -> None:
    studies = [
        json.loads(path.read_text(encoding="utf-8")) for path in sorted((results / "studies").glob("*.json"))
    ]
    studies.sort(key=lambda study: (_rank(study["paper"]), study["paper"], study["order"]))
    counts = Counter(claim["reproduces"] for study in studies for claim in study["claims"])
    table = [
        INTRODUCTION,
        f"Of {counts.total()} rows, {counts['yes']} hold, {counts['partly']} hold partly and {counts['no']} do not.\n",
    ]
    gallery = [
        "# Gallery\n\nEach command writes a run folder; the figure is in its `figures/`, as PNG and PDF.\n"
    ]
    for paper, group in groupby(studies, lambda study: study["paper"]):
        members = list(group)
        names = ", ".join(f"`{study['name']}`" for study in members)
        table += [f"## {paper}\n\nStudies: {names}.\n", _row(COLUMNS.values()), _row(["---"] * len(COLUMNS))]
        table += [_row(claim[name] for name in COLUMNS) for study in members for claim in study["claims"]] + [
            ""
        ]
        gallery.append(f"## {paper}\n")
        gallery += [
            f"{each['caption']}\n\n![{each['name']}](gallery/{each['name']}.png)\n\n"
            f"    {each['command']}   # figures/{each['section']}.png\n"
            for study in members
            for each in study["pictures"]
        ]
    (results / "README.md").write_text("\n".join(table), encoding="utf-8")
    (results / "gallery.md").write_text("\n".join(gallery), encoding="utf-8")


def _rank(paper: str) -> int:
    return next((rank for rank, start in enumerate(PAPERS) if paper.startswith(start)), len(PAPERS))


def _row(cells: Any) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|").replace("\n", " ") for cell in cells) + " |"
