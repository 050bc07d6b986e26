import re
from pathlib import Path

import numpy as np
import pytest

from protocols.reproduction.__main__ import STUDIES
from protocols.reproduction.claims import Claim, above, at_least, near
from protocols.reproduction.page import pages

RESULTS = Path(__file__).parents[3] / "results"


@pytest.mark.parametrize(
    ("criterion", "values", "verdict"),
    [
        (at_least(0.95), [0.95, 0.96, 0.99], "yes"),
        (above(0.95), [0.95, 0.96, 0.99], "partly"),
        (at_least(0.95), {"Rate": [0.96, 0.96], "Spiking": [0.9, 0.9]}, "partly"),
        (at_least(0.95), [0.96, None, np.nan], "no"),
        (near(-100, 0.1), -91, "yes"),
        (near(-100, 0.1), -111, "no"),
    ],
)
def test_one_rule_gives_the_verdict(criterion, values, verdict):
    assert Claim("check", "", "A claim", "", criterion, values).verdict == verdict


def test_a_row_cannot_hold_a_series():
    with pytest.raises(ValueError, match="several rows"):
        Claim("check", "", "A claim", "", above(0), np.ones((5, 3)))


def test_the_pages_are_those_of_the_stored_values():
    assert {path.stem for path in RESULTS.glob("studies/*.json")} == set(STUDIES)
    for name, text in pages(RESULTS, STUDIES.values()).items():
        assert (RESULTS / name).read_text(encoding="utf-8") == text


def test_each_count_is_that_of_its_own_table():
    head, *tables = (RESULTS / "README.md").read_text(encoding="utf-8").split("\n## ")
    counts = re.findall(r"\) \| (\d+) \| (\d+) \| (\d+) \| (\d+) \|", head)
    assert len(counts) == 3
    for stated, table in zip(counts, tables, strict=True):
        found = re.findall(r"\| (yes|partly|no)(?: \(\d+ of \d+\))? \|", table)
        assert list(map(int, stated)) == [len(found), *map(found.count, ("yes", "partly", "no"))]
