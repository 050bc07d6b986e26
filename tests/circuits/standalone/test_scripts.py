"""Ordinary Brian2 scripts on `set_device("beliefloop")`, against Brian2's runtime and stock standalone."""

from pathlib import Path

import brian2
import numpy as np
import pytest
from brian2 import (
    EventMonitor,
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    ms,
)

CELLS = """
dv/dt = (drive + g + pooled + wave(t) - v) / tau : 1 (unless refractory)
dg/dt = -g / (5 * ms) : 1
drive : 1
pooled : 1
was_not_refractory : boolean
"""
OTHER_NUMBERS = {"tau": 7 * ms, "wiring": 1, "duration": 30 * ms}
STDP = "w : 1\ndearly/dt = -early / tau : 1 (event-driven)\ndlate/dt = -late / tau : 1 (event-driven)"


def everything(build, tau=10 * ms, wiring=0, duration=40 * ms, in_order=False):
    """Three clocks and three runs. Spikes are on their way while the delays and the synapses change.

    ``in_order`` adds what NumPy's runtime does otherwise: effects that do not commute, and two spikes that reach
    a plastic synapse in one step.
    """
    random = np.random.default_rng(wiring)
    names = {"tau": tau, "kick": 0.2, "wave": TimedArray(random.uniform(0, 0.5, 9), dt=10 * ms)}
    cells = NeuronGroup(
        70,
        CELLS,
        threshold="v > 1",
        reset="v = 0",
        refractory=1.5 * ms,
        events={"high": "g > 0.5"},
        method="rk2",
    )
    cells.drive = random.uniform(0.8, 3, 70)
    cells.v[[3, 5]] = [0.5, 0.9]
    cells.run_on_event("high", "g *= 0.5")
    cells.run_regularly("drive += 0.01 * i / N; was_not_refractory = not_refractory", dt=0.7 * ms)
    inputs = SpikeGeneratorGroup(
        3, [0, 1, 2] * (1 + wiring), np.arange(3 + 3 * wiring) * 3 * ms, period=20 * ms
    )
    feeding = Synapses(inputs, cells[10:40], on_pre="g += kick", delay=2 * ms, name="feeding_synapses*")
    feeding.connect()
    on_pre, on_post = (
        "g += w; early += 0.01; w = clip(w + late, -1, 1)",
        "late -= 0.01; w = clip(w + early, -1, 1)",
    )
    plastic = Synapses(cells[5:], cells, STDP, on_pre=on_pre, on_post=on_post, name="plastic_synapses*")
    count = 400 + wiring
    plastic.connect(i=random.integers(65, size=count), j=random.integers(70, size=count))
    plastic.w, plastic.delay = random.normal(0, 0.1, count), "(j % 4) * 2 * ms"
    plastic.post.delay = 0.3 * ms
    effect = "g = 0.9 * g + 0.001 * i" if in_order else "g += 0.001 * i"
    ordered = Synapses(cells, cells[:20], on_pre=effect, name="ordered_synapses*")
    ordered.connect("(i + j) % 3 == 0")
    ordered.delay = "((7 * j) % 5) * ms"
    sums = Synapses(cells[:9], cells, "pooled_post = 0.01 * v_pre : 1 (summed)", name="summing_synapses*")
    sums.connect(i=np.arange(9).repeat(70), j=np.tile(np.arange(70), 9))
    spikes, events = SpikeMonitor(cells[2:], "g"), EventMonitor(cells, "high")
    trace = StateMonitor(cells, ["v", "not_refractory", "was_not_refractory"], True, dt=0.25 * ms)
    weights, rate = StateMonitor(plastic, "w", [0, 7], name="weights*"), PopulationRateMonitor(cells)
    network = Network(cells, inputs, feeding, plastic, ordered, sums, spikes, events, trace, weights, rate)
    network.run(duration, namespace=names)
    plastic.connect(j="i")
    plastic.delay, ordered.delay = f"(i % 3 + {int(not in_order)}) * 6 * ms", 1 * ms
    network.run(duration, namespace=names | {"kick": 0.4})
    inputs.set_spikes([1, 2], [2 * duration + 1 * ms] * 2)
    rate.active = False
    network.run(duration / 2, namespace=names)
    build()
    return copied(
        {
            "neurons": spikes.i[:],
            "times": spikes.t_[:],
            "at spikes": spikes.g[:],
            "events": events.i[:],
            "v": trace.v,
            "flags": trace.not_refractory,
            "own flags": trace.was_not_refractory,
            "last flags": cells.not_refractory[:],
            "course": weights.w,
            "weights": plastic.w[:],
            "rate": rate.rate_[:],
            "end": np.array([network.t_, cells.t_[:]]),
        }
    )


def copied(results):
    """The runtime of Brian2 2.10 gives views that do not outlive their monitor."""
    return {name: np.array(values) for name, values in results.items()}


def compiled():
    return brian2.device.timers["compile"]["make"] > 0


def assert_same(ours, theirs):
    for name, values in theirs.items():
        assert (np.size(values) > 1, ours[name].dtype) == (True, values.dtype), name
        np.testing.assert_allclose(ours[name], values, rtol=1e-10, atol=1e-12, err_msg=name)


def test_a_deterministic_script_gives_the_runtimes_results_and_new_numbers_compile_nothing(on):
    for changes in ({}, OTHER_NUMBERS):
        with on() as build:
            ours = everything(build, **changes)
            assert not (changes and compiled())
        with on("runtime") as build:
            theirs = everything(build, **changes)
        assert len(theirs["neurons"]) > 300
        assert_same(ours, theirs)


@pytest.mark.long
def test_the_order_of_synaptic_events_is_that_of_stock_standalone(on, monkeypatch):
    with on() as build:
        ours = everything(build, **OTHER_NUMBERS, in_order=True)
    monkeypatch.setitem(brian2.prefs, "codegen.cpp.extra_compile_args", ["-w", "-O0"])
    with on("cpp_standalone") as build:
        assert_same(ours, everything(build, **OTHER_NUMBERS, in_order=True))


def by_chance(build, seed=5, rate=40 * Hz):
    """Draws of every kind but batched noise, and ties that the last bit of a constant decides."""
    brian2.seed(seed)
    sources = PoissonGroup(100, "rate * (1 + i % 2)")
    cells = NeuronGroup(
        50,
        "dv/dt = -v / (10 * ms) : 1 (unless refractory)\nx : 1",
        threshold="rand() < v / 20",
        reset="v = 0",
        refractory=ms,
        method="exact",
        name="cells",
    )
    cells.v = "randn()"
    cells.run_regularly("x += poisson(2.0)", dt=ms)
    synapses = Synapses(sources, cells, "w : 1", on_pre="v += w * int(rand() < 0.5)")
    synapses.connect(p=0.3)
    synapses.w, synapses.delay = "0.1 * rand()", "3 * ms * rand()"
    inputs = [PoissonInput(cells, "v", count, rate, 0.01, order=count) for count in (300, 5000)]
    inputs.append(PoissonInput(cells, "x", 4, 9000 * Hz, 1))
    ties = (
        ("1 / tau", "v >= 1"),
        ("gain / tau", "v / gain >= 1"),
        ("0 / second", "t % tau < 0.2 * ms or t - tau > 7 * tau"),
    )
    ramps = [
        NeuronGroup(
            k - 2,
            f"dv/dt = {slope} : 1",
            threshold=threshold,
            reset="v = 0",
            method="euler",
            namespace={"tau": k * ms, "gain": k / 10},
            name=f"ramp{k}_{kind}",
        )
        for k in (3, 10)
        for kind, (slope, threshold) in enumerate(ties)
    ]
    monitors = [SpikeMonitor(each, name=f"{each.name}_spikes") for each in (cells, *ramps)]
    Network(sources, cells, synapses, inputs, ramps, monitors).run(100 * ms, namespace={"rate": rate})
    build()
    return {
        "v": cells.v[:],
        "x": cells.x[:],
        **{f"spikes {k}": each.t_[:] for k, each in enumerate(monitors)},
    }


@pytest.mark.long
def test_a_seed_gives_the_numbers_and_ties_of_stock_standalone(on):
    with on() as build:
        ours = by_chance(build)
    with on() as build:
        other = by_chance(build, seed=6, rate=45 * Hz)
        assert not compiled() and not np.allclose(ours["x"], other["x"])
    with on("cpp_standalone") as build:
        assert_same(ours, by_chance(build))


@pytest.mark.long
def test_threads_change_no_result(on, monkeypatch):
    model = "dv/dt = (i / N + exp(-v) + tanh(v) + sin(v) - v) / (5 * ms) : 1"

    def script(build):
        cells = NeuronGroup(1500, model, threshold="v > 1", reset="v = 0", method="rk4")
        synapses = Synapses(
            cells, cells, "dw/dt = -w / second : 1 (clock-driven)", on_pre="v += w; w += 0.01"
        )
        synapses.connect(j="(7 * i + k) % 1500 for k in range(3)")
        spikes = SpikeMonitor(cells)
        Network(cells, synapses, spikes).run(30 * ms)
        build()
        return copied({"neurons": spikes.i[:], "w": synapses.w[:]})

    with on("runtime") as build:
        expected = script(build)
    monkeypatch.setitem(brian2.prefs, "devices.cpp_standalone.openmp_threads", 2)
    with on() as build:
        assert_same(script(build), expected)
        source = Path(brian2.device.project_dir, "beliefloop.cpp").read_text()
        assert source.count("#pragma omp parallel for") == 2


@pytest.mark.long
def test_spikes_on_their_way_survive_a_change_of_step(on):
    def script(build):
        source = SpikeGeneratorGroup(2, [0, 1], [1 * ms, 2 * ms])
        target = NeuronGroup(2, "arrived : second")
        synapses = Synapses(source, target, on_pre="arrived = t", delay=4 * ms)
        synapses.connect(j="i")
        network = Network(source, target, synapses)
        network.run(3 * ms)
        brian2.defaultclock.dt = 0.05 * ms
        network.run(5 * ms)
        build()
        return target.arrived_[:]

    with on() as build:
        # Stock standalone delivers them half an old step late.
        np.testing.assert_allclose(script(build), [0.00505, 0.00605])


def test_variables_may_have_the_names_of_the_fast_paths_and_numbers_may_be_tiny_or_huge(on):
    def script(build):
        decays = "\n".join(f"d{name}/dt = -{name} / ms : 1" for name in ("b", "first", "normals"))
        cells = NeuronGroup(
            9, f"{decays}\ntiny : 1\nhuge : 1", threshold="b < 0.5", reset="b = 1", method="euler"
        )
        cells.b, cells.tiny = "1 + i", 1e-305
        cells.run_regularly("tiny *= 0.5; huge = i * (N * 200000000)")
        model = "dk/dt = -k / ms : 1 (event-driven)\ndtarget/dt = -target / ms : 1 (event-driven)"
        synapses = Synapses(cells, cells, model, on_pre="k += 1; target += k; first += target")
        synapses.connect(j="i")
        Network(cells, synapses).run(3 * ms)
        build()
        return copied({"first": cells.first[:], "tiny": np.log(cells.tiny[:]), "huge": cells.huge[:]})

    with on() as build:
        ours = script(build)
    with on("runtime") as build:
        assert_same(ours, script(build) | {"huge": 1.8e9 * np.arange(9)})


@pytest.mark.long
def test_without_fast_math_every_bit_is_that_of_the_written_arithmetic(on, monkeypatch):
    monkeypatch.setitem(
        brian2.prefs, "codegen.cpp.extra_compile_args", ["-O3", "-march=native", "-ffp-contract=off"]
    )
    monkeypatch.setitem(brian2.prefs, "codegen.loop_invariant_optimisations", False)
    start = np.random.default_rng(0).random(200)
    with on() as build:
        cells = NeuronGroup(200, "x : 1", namespace={"first": 0.7, "other": 0.3})
        cells.x = start
        cells.run_regularly("x = x / first + other")
        Network(cells).run(0.1 * ms)
        build()
        assert np.array_equal(cells.x[:], start / 0.7 + 0.3)
    assert not np.array_equal(start / 0.7 + 0.3, start * (1 / 0.7) + 0.3)


@pytest.mark.long
def test_arrays_too_large_for_the_linker_go_on_the_heap(on):
    with on() as build:
        cells = NeuronGroup(3_000_000, "x : 1")
        cells.x = "i"
        cells.run_regularly("x += table(i * ms)")
        Network(cells).run(0.2 * ms, namespace={"table": TimedArray(np.arange(3e6), dt=ms)})
        build()
        assert np.array_equal(cells.x[:], 3 * np.arange(3e6))
