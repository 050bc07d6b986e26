"""The examples run and do what they say, and the manual's links and API page are current."""

import re
from importlib import import_module
from pathlib import Path
from runpy import run_path

import brian2
import numpy as np
import pytest

from protocols import run

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("results/*.md")])


def test_lip_in_a_network_of_ones_own_follows_the_switch(monkeypatch):
    monkeypatch.setitem(brian2.prefs, "codegen.target", "numpy")
    step = brian2.defaultclock.dt_
    brian2.seed(1)
    try:
        example = run_path(EXAMPLES / "own_network.py")
    finally:
        brian2.defaultclock.dt = step * brian2.second
    assert example["early"] > 0.95
    assert example["late"] < 0.05


def test_the_new_population_adapts_at_both_levels():
    for response in run_path(EXAMPLES / "new_population.py")["responses"].values():
        np.testing.assert_allclose(response, 40 * 0.9 ** np.arange(30), atol=1.2)


def test_the_new_task_is_learned(tmp_path):
    finished = run(run_path(EXAMPLES / "new_task.py")["PROTOCOL"], out=tmp_path)
    assert finished.metrics["reward_per_trial"] == pytest.approx(0.3, abs=0.03)
    assert (tmp_path / "figures" / "learning.png").exists()


def test_the_api_page_is_current():
    written = run_path(ROOT / "docs" / "write_api.py")["page"]()
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == written, "run `make api`"


def test_the_manual_imports_only_public_names():
    text = "\n".join(path.read_text(encoding="utf-8") for path in [*PAGES, *EXAMPLES.glob("*.py")])
    imports = re.findall(r"from ((?:protocols|circuits|populations)[\w.]*) import ([\w, ]+)", text)
    assert len(imports) > 20
    for module, names in imports:
        assert set(names.split(", ")) <= set(import_module(module).__all__), module


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
