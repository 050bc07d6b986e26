"""`beliefloop fit` beside PyDDM, on two monkeys and six people: held-out likelihood and CPU time.

    python benchmarks/fit_against_pyddm.py [--fitted-only] [--seeds N] [--again]

Needs the `benchmark` extra and the data sets roitman2002 and palmer2005. Each subject's even rows are
fitted and the odd rows scored, by side. Both models have 2% of lapses, uniform over 2 s and over both sides.
The rival is the form of PyDDM, with as many parameters as ours, that is best on the fitted rows.
PyDDM's fits take many minutes, so their results are kept in the user's cache folder.
"""

import argparse
import time
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from rivals.diffusion import LAPSE, WINDOW, Form, fit_diffusion, log_density
from threadpoolctl import threadpool_limits

from protocols import fit
from protocols.recordings.palmer import read_palmer_trials
from protocols.recordings.roitman import read_roitman_trials

SIDED = ("spread", "side_delay", "drift_bias")
DIFFUSIONS = {
    "PyDDM tuned": Form(SIDED, "linear", "ex-Gaussian", {"noise_growth": 1.0}),
    "PyDDM sided": Form(SIDED),
    "PyDDM start": Form(("spread", "start", "exponent")),
    "PyDDM five": Form(),
}
OURS = {"urgent": {"form": "urgent"}, "standard": {}, "constant cost": {"cost": "constant"}}
SCORED = "urgent"


def subjects() -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Each subject's fitted and scored trials: `stimulus`, `choice` and `rt`."""
    monkeys = read_roitman_trials().query("0.1 < rt < 1.65")
    monkeys["direction"] = monkeys["choice"].where(monkeys["correct"] == 1, 1 - monkeys["choice"])
    people = read_palmer_trials().query(f"0.1 < rt < {WINDOW}")
    # The distributor drew their choices at 0% at random, so only the times are scored there.
    people["choice"] = people["choice"].where(people["coherence"] > 0)
    halves = {}
    for kind, table in (("Monkey", monkeys), ("Person", people)):
        table["stimulus"] = table["coherence"] * (2 * table["direction"] - 1) + 0.0
        for name, rows in table[["stimulus", "choice", "rt"]].astype(float).groupby(table["subject"]):
            even, odd = (rows.iloc[first::2].reset_index(drop=True) for first in (0, 1))
            halves[f"{kind} {name}"] = even, odd
    return halves


def for_fit(trials: pd.DataFrame) -> pd.DataFrame:
    """A table of outcomes at signed coherences has no side at 0%, which is how the people's are scored."""
    table = trials.rename(columns={"stimulus": "coherence"})
    if trials["choice"].notna().all():
        return table
    correct = (trials["choice"] == (trials["stimulus"] > 0)) | trials["choice"].isna()
    return table.drop(columns="choice").assign(correct=correct.astype(int))


def run_ours(
    fitted: pd.DataFrame, scored: pd.DataFrame | None, seeds: int, **choices: Any
) -> dict[str, float]:
    """The search that is best on the fitted rows. PyDDM gives no intervals, so nor does this."""
    start, test = time.process_time(), None if scored is None else for_fit(scored)
    options = {"test": test, "fix": {"lapse": LAPSE}, "window": WINDOW, "bootstrap": 0, **choices}
    found = [fit(for_fit(fitted), seed=seed, **options).metrics for seed in range(seeds)]
    best = min(found, key=lambda each: each["nll_per_trial"])
    assert (best["trials"], best["test_trials"]) == (len(fitted), 0 if scored is None else len(scored))
    return {
        "parameters": best["free_parameters"],
        "fitted": best["nll_per_trial"],
        "held out": best["test_nll_per_trial"],
        "seconds": time.process_time() - start,
    }


def run_pyddm(form: Form, fitted: pd.DataFrame, scored: pd.DataFrame | None, again: bool) -> dict[str, float]:
    found = fit_diffusion(form, fitted, again)
    return {
        "parameters": len(form.free),
        "fitted": found["nll"],
        "held out": np.nan if scored is None else -log_density(form, found["parameters"], scored).mean(),
        "seconds": found["seconds"],
    }


def measure(options: argparse.Namespace) -> pd.DataFrame:
    """A row for each subject, and a column for each measure and model."""
    rows, halves = {}, subjects()
    run_ours(halves["Person AH"][0], None, 1, **OURS[SCORED])  # numba compiles once for an installation
    for name, (fitted, odd) in halves.items():
        scored = None if options.fitted_only else odd
        for model, form in DIFFUSIONS.items():
            rows[name, model] = run_pyddm(form, fitted, scored, options.again)
        for model, choices in OURS.items():
            rows[name, model] = run_ours(fitted, scored, options.seeds, **choices)
    return pd.DataFrame(rows, dtype=float).T.unstack(sort=False)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--fitted-only", action="store_true", help="score no held-out row, to choose a form")
    parser.add_argument("--seeds", type=int, default=1, help="searches of ours for each subject")
    parser.add_argument("--again", action="store_true", help="do not use PyDDM's stored results")
    options = parser.parse_args()
    with threadpool_limits(1):
        table = measure(options)
    means = table.mean().unstack(sort=False)
    print(f"Negative log-likelihood a trial (lower is better), and CPU time. PyDDM {version('pyddm')}.")
    print(f"\nFitted rows:\n{table['fitted'].round(3).to_string()}\n\nMeans:\n{means.round(4).to_string()}")
    if options.fitted_only:
        return
    held_out, sizes = table["held out"], means.loc["parameters"]
    equals = table["fitted"][[name for name in DIFFUSIONS if sizes[name] == sizes[SCORED]]]
    rival = equals.mean().idxmin()
    each_own = pd.Series(
        {subject: held_out.at[subject, name] for subject, name in equals.idxmin(axis=1).items()}
    )
    print(f"\nHeld-out rows:\n{held_out.round(3).to_string()}\n")
    for ours in (SCORED, "standard"):
        for name, theirs in {**held_out[list(DIFFUSIONS)], "each subject's best of PyDDM": each_own}.items():
            gap = held_out[ours] - theirs
            print(f"{ours} less {name}: {gap.mean():+.4f} ± {gap.sem():.4f}, better in {(gap < 0).sum()}")
    gap = held_out[SCORED] - held_out[rival]
    share = means.at["seconds", SCORED] / means.at["seconds", rival]
    print(
        f"\nThe rival is {rival}. Ours leads by {-gap.mean() / gap.sem():.1f} standard errors (the aim is 2)."
    )
    print(f"Our share of its time: {share:.3f} (criterion: at most 0.333)")
    raise SystemExit(int(gap.mean() > 0.01 or share > 1 / 3))


if __name__ == "__main__":
    main()
