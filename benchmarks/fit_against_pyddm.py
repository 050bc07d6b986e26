"""`beliefloop fit` beside PyDDM, on two monkeys and six people: held-out likelihood and CPU time.

    python benchmarks/fit_against_pyddm.py [--seeds N] [--again]

Needs the `benchmark` extra and the data sets roitman2002 and palmer2005. Each subject's even rows are
fitted and the odd rows scored. Both sides have 2% of lapses, uniform over 2 s and over both outcomes.
PyDDM's fits take many minutes, so their results are kept in the user's cache folder.
"""

import argparse
import json
import logging
import time
from hashlib import sha256
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pyddm
from platformdirs import user_cache_path
from threadpoolctl import threadpool_limits

from protocols import fit
from protocols.recordings.palmer import read_palmer_trials
from protocols.recordings.roitman import read_roitman_trials

LAPSE, WINDOW = 0.02, 2.0
STORE = user_cache_path("beliefloop-benchmarks") / "pyddm"

GRID = 0.005  # dt in s, and dx. This, the solver and differential evolution are PyDDM's defaults.
RANGES = {
    "plain": {"gain": (0, 40), "height": (0.3, 3), "delay": (0, 0.6)},
    "leak, collapse": {
        "gain": (0, 40),
        "height": (0.3, 4),
        "delay": (0, 0.6),
        "leak": (-10, 25),
        "fall": (0, 5),
    },
}
SHAPES = {
    "plain": {"drift": lambda coherence, gain: gain * coherence, "bound": "height"},
    "leak, collapse": {
        "drift": lambda coherence, gain, leak, x: gain * coherence - leak * x,
        "bound": lambda height, fall, t: height * np.exp(-fall * t),
    },
}


def subjects() -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Each subject's fitted and scored trials."""
    monkeys = read_roitman_trials().query("0.1 < rt < 1.65")
    people = read_palmer_trials().query(f"0.1 < rt < {WINDOW}")
    return {
        f"{kind} {name}": (rows.iloc[::2], rows.iloc[1::2])
        for kind, table in (("Monkey", monkeys), ("Person", people))
        for name, rows in table[["coherence", "correct", "rt"]].groupby(table["subject"])
    }


def fit_pyddm(kind: str, fitted: pd.DataFrame, scored: pd.DataFrame) -> dict[str, Any]:
    train, test = (
        pyddm.Sample.from_pandas_dataframe(each, rt_column_name="rt", choice_column_name="correct")
        for each in (fitted, scored)
    )
    model = pyddm.gddm(
        **SHAPES[kind],
        nondecision="delay",
        mixture_coef=LAPSE,
        T_dur=WINDOW,
        dt=GRID,
        dx=GRID,
        parameters=RANGES[kind],
        conditions=["coherence"],
    )
    start = time.process_time()
    model.fit(train, fitparams={"seed": 1}, verbose=False)
    seconds = time.process_time() - start
    return {
        "nll": pyddm.get_model_loss(model, test) / len(scored),
        "fitted_nll": model.fitresult.value() / len(fitted),
        "seconds": seconds,
        "parameters": dict(
            zip(model.get_model_parameter_names(), map(float, model.get_model_parameters()), strict=True)
        ),
    }


def stored_pyddm(kind: str, fitted: pd.DataFrame, scored: pd.DataFrame, again: bool) -> dict[str, Any]:
    recipe = repr(
        [version("pyddm"), kind, GRID, RANGES[kind], LAPSE, WINDOW, fitted.to_csv(), scored.to_csv()]
    )
    path = STORE / f"{sha256(recipe.encode()).hexdigest()[:16]}.json"
    if again or not path.exists():
        result = fit_pyddm(kind, fitted, scored)
        STORE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result))
    return json.loads(path.read_text())


def fit_ours(fitted: pd.DataFrame, scored: pd.DataFrame, seed: int, **choices: Any) -> tuple[float, float]:
    """The held-out NLL a trial, and the CPU seconds of the whole call. PyDDM gives no intervals, so nor does this."""
    start = time.process_time()
    found = fit(fitted, test=scored, fix={"lapse": LAPSE}, window=WINDOW, bootstrap=0, seed=seed, **choices)
    return found.metrics["test_nll_per_trial"], time.process_time() - start


def compare(
    name: str, fitted: pd.DataFrame, scored: pd.DataFrame, options: argparse.Namespace
) -> dict[str, Any]:
    plain = stored_pyddm("plain", fitted, scored, options.again)
    full = stored_pyddm("leak, collapse", fitted, scored, options.again)
    better = min(plain, full, key=lambda each: each["nll"])
    nll, seconds = np.transpose([fit_ours(fitted, scored, seed) for seed in range(1, options.seeds + 1)])
    return {
        "scored": len(scored),
        "PyDDM plain": plain["nll"],
        "PyDDM leak, collapse": full["nll"],
        "ours, constant cost": fit_ours(fitted, scored, 1, cost="constant")[0],
        "ours": np.median(nll),
        "range over seeds": np.ptp(nll),
        "less the better": np.median(nll) - better["nll"],
        "plain (s)": plain["seconds"],
        "leak, collapse (s)": full["seconds"],
        "better (s)": better["seconds"],
        "ours (s)": np.median(seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=3, help="searches of ours for each subject")
    parser.add_argument("--again", action="store_true", help="do not use PyDDM's stored results")
    options = parser.parse_args()
    pyddm.set_log_level(logging.ERROR)
    with threadpool_limits(1):
        tables = subjects()
        fit_ours(*tables["Person AH"], seed=0)  # numba compiles once for an installation
        table = pd.DataFrame({name: compare(name, *each, options) for name, each in tables.items()}).T
    table.loc["Mean"] = mean = table.mean()
    print(
        f"Held-out negative log-likelihood a trial (lower is better), and CPU time. PyDDM {version('pyddm')}."
    )
    print(table.round(3).to_string())
    difference, share = table["less the better"][:-1], mean["ours (s)"] / mean["better (s)"]
    print(
        f"\nOurs less PyDDM's better model: {difference.mean():+.3f} ± {difference.sem():.3f} (criterion: ≤ +0.01)"
    )
    print(f"Our share of its time: {share:.3f} (criterion: at most 0.333)")
    raise SystemExit(int(difference.mean() > 0.01 or share > 1 / 3))


if __name__ == "__main__":
    main()
