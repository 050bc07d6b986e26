"""The engine's fast paths for short loops, against NumPy and the C++ library's generator."""

import subprocess

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, Synapses, second

from circuits.builds.compiler import find_compiler
from circuits.standalone import Standalone
from populations.port import Port

STEP, STEPS, SEED = 0.01, 400, 7
ODD = [np.nan, np.inf, -np.inf, 0, 1, -1, 709.5, -708.2, 710, -800, 1.5e308, 1e-307]
STANDARD_DRAWS = f"""
#include <cstdio>
#include <random>
int main() {{
    std::mt19937_64 bits({SEED});
    for (int k = 0; k < {20 * STEPS}; k++) printf("%.17g ", (bits() >> 11) / 9007199254740992.0);
}}
"""


def group(name, size, variables, code, **start):
    model = "\n".join(each if ":" in each else f"{each} : 1" for each in variables)
    units = NeuronGroup(size, model, namespace={}, name=name)
    units.run_regularly(code, name=f"{name}_step")
    units.set_states(start)
    return units


def all_to_all(name, source, target, model, by_target=False):
    synapses = Synapses(source, target, f"w : 1\n{model}", namespace={}, name=name)
    pre, post = (each.ravel("F" if by_target else "C") for each in np.indices((len(source), len(target))))
    synapses.connect(i=pre, j=post)
    synapses.w = np.random.default_rng(0).normal(size=pre.size)
    return synapses


def deterministic():
    """Every remainder of four, sums along both sides, a branch, and units that read what others wrote."""
    wide = group(
        "wide",
        19,
        ["x", "y", "heard", "echo"],
        "x = clip(0.9 * x + 0.1 * heard / (1 + abs(heard)), -0.5, 1)\ny += int(x > 0.1) * x**2 * t / second",
        x=np.linspace(-1, 2, 19),
    )
    few = group(
        "few",
        3,
        ["total", "z", "old", "on : boolean"],
        "old = z\nz = sin(z + total) / 4 + i\non = z > old",
    )
    one = group("one", 1, ["total", "count"], "count += total\ncount *= 0.5")
    pair = group(
        "pair", 6, ["a", "b", "other : 1 (linked)"], "a = sqrt(1 + b)\nb = a + other", a=np.arange(6)
    )
    pair.variables.add_reference("other", one, "count", index="0")
    inward = all_to_all("inward", wide, few, "total_post = w * x_pre : 1 (summed)", by_target=True)
    inward.run_regularly("w += int(on_post) * x_pre / 1000", name="learning")
    outward = all_to_all("outward", few, wide, "heard_post = w * exp(-z_pre * x_post) : 1 (summed)")
    pooling = all_to_all("pooling", wide, one, "total_post = y_pre / 100 : 1 (summed)")
    return wide, few, one, pair, inward, outward, pooling


@pytest.fixture(scope="module")
def run():
    random = np.random.default_rng(1)
    with Standalone(STEP) as standalone:
        network = deterministic()
        functions = group(
            "functions",
            255,
            ["x", "y", "power", "logarithm", "clipped"],
            "power = exp(x)\nlogarithm = log(y)\nclipped = clip(x, -1, 1)",
            x=np.r_[ODD, random.uniform(-700, 700, 121), random.normal(size=122)],
            y=np.r_[ODD, 10 ** random.uniform(-300, 300, 121), 1 + random.normal(size=122) / 10],
        )
        uniform = group("draws", 7, ["total"], "total += rand()")
        counts = group(
            "spikes", 3, ["mean", "total"], "total += poisson(mean)\nmean = 0.7 * i**2 + int(total > 50)"
        )
        shared = NeuronGroup(5, "x : 1", name="shared")
        shared.x = np.arange(5)
        ring = all_to_all("ring", shared, shared, "")
        ring.run_regularly("x_post = (x_post + x_pre + w) / 2", name="mixing")
        program = standalone.compile(*network, functions, uniform, counts, shared, ring)
    result = program.run(SEED, steps=STEPS)
    assert program._source.text.count("#ifdef FOUR_LANES") == 8
    assert "chances.of" in program._source.text and "double& count" in program._source.text
    named = {each.name: each for each in (*network, functions, uniform, counts, shared, ring)}
    return lambda name, variable: result[Port(named[name], variable)]


def test_short_loops_give_brian2s_own_values(run, runtime):
    with runtime(STEP):
        stock = deterministic()
        Network(*stock).run(STEPS * STEP * second, namespace={})
    for each in stock:
        for name in each.equations.names:
            if name != "other":
                np.testing.assert_allclose(run(each.name, name), getattr(each, name)[:], 1e-9, 1e-12)


def test_a_synapse_sees_what_the_last_one_wrote(run):
    x, w = np.arange(5.0), run("ring", "w").reshape(5, 5)
    for _, pre, post in np.ndindex(STEPS, 5, 5):
        x[post] = (x[post] + x[pre] + w[pre, post]) / 2
    np.testing.assert_allclose(run("shared", "x"), x, 1e-12)


def test_exp_log_and_clip_are_right_to_rounding_and_keep_nan_and_infinity(run):
    x, y = run("functions", "x"), run("functions", "y")
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(run("functions", "power"), np.exp(x), 5e-16)
        np.testing.assert_allclose(run("functions", "logarithm"), np.log(y), 5e-16)
    np.testing.assert_array_equal(run("functions", "clipped"), np.clip(x, -1, 1))


def test_draws_follow_the_standard_mersenne_twister_in_brian2s_order(run, tmp_path):
    (tmp_path / "draws.cpp").write_text(STANDARD_DRAWS)
    subprocess.run([*find_compiler(), "draws.cpp", "-o", "draws"], cwd=tmp_path, check=True)
    draws = map(float, subprocess.check_output([tmp_path / "draws"]).split())
    uniform, counts, mean = np.zeros(7), np.zeros(3), np.zeros(3)
    for _ in range(STEPS):
        uniform += [next(draws) for _ in uniform]
        for unit in np.flatnonzero(mean):
            product = next(draws)
            while product > np.exp(-mean[unit]):
                counts[unit] += 1
                product *= next(draws)
        mean = 0.7 * np.arange(3) ** 2 + (counts > 50)
    np.testing.assert_array_equal(run("draws", "total"), uniform)
    np.testing.assert_array_equal(run("spikes", "total"), counts)
