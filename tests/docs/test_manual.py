"""The examples run and do what they say, and the manual's links and API page are current."""

import re
from importlib import import_module
from pathlib import Path
from runpy import run_path

import brian2
import numpy as np
import pytest

import beliefloop as bl

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("results/*.md")])


def test_lip_in_a_network_of_ones_own_follows_the_switch(runtime):
    brian2.seed(1)
    with runtime(0.001):
        example = run_path(EXAMPLES / "own_network.py")
    assert example["early"] > 0.95
    assert example["late"] < 0.05


def test_nuclei_in_a_network_of_ones_own_release_the_favoured_action(runtime):
    brian2.seed(1)
    with runtime(0.0005):
        other, favoured = run_path(EXAMPLES / "own_nuclei.py")["counts"]
    assert favoured > 200 > 20 * other


def test_the_new_population_adapts_at_both_levels():
    for response in run_path(EXAMPLES / "new_population.py")["responses"].values():
        np.testing.assert_allclose(response, 40 * 0.9 ** np.arange(30), atol=1.2)


def test_the_new_task_is_learned(tmp_path):
    finished = bl.run(EXAMPLES / "new_task.py", out=tmp_path)
    assert finished.metrics["reward_per_trial"] == pytest.approx(0.3, abs=0.03)
    assert (tmp_path / "figures" / "learning.png").exists()
    assert bl.compare(tmp_path, "ideal").metrics["share_ideal"] > 0.95


@pytest.mark.long
def test_the_tutorial_shows_what_it_says(monkeypatch, tmp_path):
    monkeypatch.delenv("BELIEFLOOP_DATA", raising=False)
    monkeypatch.setattr("protocols.recordings.datasets.user_data_path", lambda _: tmp_path)
    made = {"__name__": "tutorial"}
    for block in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S
    ):
        exec(block, made)
    intact, lesioned = (
        made[name].test_trials.query("0 < coherence < 0.2")[["correct", "steps"]].mean()
        for name in ("run", "lesioned")
    )
    assert lesioned["correct"] < intact["correct"]
    assert lesioned["steps"] > 1.5 * intact["steps"]
    assert made["dopamine"]["rate"].iloc[0] > 1.2 * made["dopamine"]["rate"].iloc[-1]
    assert made["mine"].test_trials.groupby("cue")["action"].mean().tolist() == pytest.approx(
        [0, 1], abs=0.05
    )


def test_the_api_page_has_every_public_module_and_every_name_of_the_front_door():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    public = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for package in ("beliefloop", "protocols", "circuits", "populations")
        for path in (ROOT / package).rglob("*.py")
        if "\n__all__ = " in path.read_text(encoding="utf-8")
    }
    assert set(re.findall(r"^## `(.+)`", page, re.M)) == public
    assert [name for name in bl.__all__ if f"`{name}`" not in page] == []


def test_the_manual_uses_only_public_names():
    text = "\n".join(path.read_text(encoding="utf-8") for path in [*PAGES, *EXAMPLES.glob("*.py")])
    used = set(re.findall(r"\bbl\.(\w+)", text))
    assert len(used) > 20
    assert used <= set(bl.__all__)
    for module, names in re.findall(
        r"from ((?:protocols|circuits|populations)[\w.]*) import ([\w, ]+)", text
    ):
        assert set(names.split(", ")) <= set(import_module(module).__all__), module


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
