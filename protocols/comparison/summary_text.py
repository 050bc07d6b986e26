"""A summary's tables as text for the terminal and the report, and under the names that `--json` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from protocols.comparison.behaviour import POOLED
from protocols.recordings.parsing.cell_values import counted, printable, shown

# The heading of each first column, and the factor by which its values are shown.
KEYS = {
    "coherence": ("Coherence (%)", 100),
    "contrast": ("Contrast (%)", 100),
    "level": ("Level", 1),
    "side": ("Side", 1),
    "condition": ("Condition", 1),
}
# The heading, factor and digits of each mean.
MEASURES = {
    "accuracy": ("Accuracy", 1, 3),
    "share": ("Chose {option}", 1, 3),
    "rt_correct": ("Correct RT (ms)", 1000, 0),
    "rt_error": ("Error RT (ms)", 1000, 0),
    "rt": ("RT (ms)", 1000, 0),
    "reward": ("Reward", 1, 3),
    "confidence": ("Confidence", 1, 3),
    "confidence_correct": ("When correct", 1, 3),
    "confidence_error": ("On errors", 1, 3),
}
JSON_NAMES = {
    "accuracy": "accuracy",
    "rt_correct": "mean_rt_correct",
    "rt_error": "mean_rt_error",
    "share": "share_by_{key}",
    "rt": "mean_rt_by_{key}",
    "reward": "mean_reward_by_{key}",
}
OVERALL = {
    "accuracy_overall": ("Accuracy", 1, ".3f"),
    "mean_rt": ("Mean RT (ms)", 1000, ".0f"),
    "mean_reward": ("Mean reward", 1, ".3g"),
    "mean_confidence": ("Mean confidence", 1, ".3g"),
    "win_stay": ("Win-stay", 1, ".3f"),
    "lose_switch": ("Lose-switch", 1, ".3f"),
}


def is_pooled(table: pd.DataFrame) -> bool:
    return table.iloc[:, 0].tolist() == [POOLED]


def table_metrics(table: pd.DataFrame) -> dict[str, Any]:
    found = {
        "trials": table["trials"].sum() + table["no_response"].sum(),
        "no_response": table["no_response"].sum(),
    }
    if is_pooled(table):
        return found
    key = table.columns[0]
    names = {name: text.format(key=key) for name, text in JSON_NAMES.items() if name in table}
    return {
        **found,
        f"{key}s": table[key],
        **{text: table[name] for name, text in names.items()},
        **{f"{text}_sem": table[f"{name}_sem"] for name, text in names.items()},
        f"responses_by_{key}": table["trials"],
        f"no_response_by_{key}": table["no_response"],
    }


def headline(metrics: Mapping[str, Any]) -> str:
    return f"{counted(metrics['trials'], 'trial')}, {metrics['no_response']:,} with no response"


def overall_text(overall: Mapping[str, Any]) -> dict[str, str]:
    text = {
        heading: "–" if pd.isna(overall[name]) else f"{factor * overall[name]:{form}}"
        for name, (heading, factor, form) in OVERALL.items()
        if name in overall
    }
    for option, share in zip(overall.get("options", ()), overall.get("choice_shares", ()), strict=True):
        text[f"Chose {shown(option)}"] = "–" if pd.isna(share) else f"{share:.3f}"
    return text


def readable(table: pd.DataFrame, options: list[str], kind: str | None = None) -> pd.DataFrame:
    """A table of means as text. ``kind`` is that of its first column, if its name does not say."""
    heading, factor = KEYS[kind or table.columns[0]]
    keys = table.iloc[:, 0]
    text = {
        heading: [printable(each) if isinstance(each, str) else f"{factor * each:.6g}" for each in keys],
        "Responses": [f"{each:,}" for each in table["trials"]],
    }
    if "no_response" in table:
        text["No response"] = [f"{each:,}" for each in table["no_response"]]
    for name, (heading, factor, digits) in MEASURES.items():
        if name in table and not (name == "rt" and "rt_correct" in table):
            text[heading.format(option=shown(options[-1]) if options else "")] = [
                "–"
                if np.isnan(mean)
                else f"{mean:.{digits}f}" + ("" if np.isnan(sem) else f" ± {sem:.{digits}f}")
                for mean, sem in zip(factor * table[name], factor * table[f"{name}_sem"], strict=True)
            ]
    return pd.DataFrame(text)
