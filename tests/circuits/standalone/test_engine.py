"""The compiled program against Brian2's own runtime, and its promises."""

import os
import subprocess
import sys

import brian2
import numpy as np
import pytest
from brian2 import Network, NetworkOperation, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms

from circuits.standalone import Standalone
from populations.errors import InputError, SimulationError
from populations.lip import LIP
from populations.mt import MT, MTParameters
from populations.part import Part
from populations.port import Port
from populations.tick import Stage


def ordinary_network():
    """Nothing of ours: integration, spikes, delays, generated and listed synapses, indexed assignment."""
    model = "dv/dt = (drive + pooled - v) / (10*ms) : 1\ndrive : 1\npooled : 1\nflag : boolean"
    cells = NeuronGroup(
        6, model, threshold="v > 1", reset="v = 0", refractory=2 * ms, method="euler", name="cells"
    )
    cells.drive = "1.1 + 0.2 * i"
    cells.v[2] = 0.5
    cells.v[[0, 4]] = [0.1, 0.7]
    cells.flag = [True, False] * 3
    kicks = Synapses(cells, cells, "w : 1", on_pre="v += w", name="kicks")
    kicks.connect("i != j")
    kicks.w = 0.03
    kicks.delay = "i * ms"
    sums = Synapses(
        cells[1:4], cells, "w : 1\npooled_post = w * v_pre * int(flag_post) : 1 (summed)", name="sums"
    )
    sums.connect(i=[0, 2, 2, 1], j=[4, 0, 4, 2])
    sums.w = [0.1, -0.2, 0.3, 0.05]
    return (
        cells,
        kicks,
        sums,
        SpikeMonitor(cells, name="spikes"),
        StateMonitor(cells, "v", [0, 4], name="trace"),
    )


def test_an_ordinary_brian2_network_gives_what_the_runtime_gives(monkeypatch):
    with Standalone(step=1e-4) as standalone:
        *_, spikes, trace = objects = ordinary_network()
        result = standalone.compile(*objects).run(steps=600)
    monkeypatch.setitem(brian2.prefs, "codegen.target", "numpy")
    *_, expected_spikes, expected_trace = objects = ordinary_network()
    Network(*objects).run(60 * ms)
    assert expected_spikes.num_spikes > 15
    np.testing.assert_array_equal(result.recorded(spikes, "i"), expected_spikes.i[:])
    np.testing.assert_allclose(result.recorded(spikes, "t"), expected_spikes.t_[:])
    np.testing.assert_allclose(result.recorded(trace, "v"), expected_trace.v.T, atol=1e-12)


@pytest.mark.parametrize("shape", [(7, 3), (3, 7), (1, 4)])
def test_all_to_all_sums_and_maxima_match_numpy(shape):
    random = np.random.default_rng(0)
    inputs, weights = random.normal(size=shape[0]), random.normal(size=shape)
    with Standalone() as standalone:
        part = Part("part", Stage.WORLD)
        source, target = (
            part.group("source", shape[0], x=inputs),
            part.group("target", shape[1], "total : 1\npeak : 1"),
        )
        synapses = part.project("synapses", source, target, w=weights)
        part.total(synapses, "total", "w * x_pre")
        part.maximum(synapses, "peak", "w * x_pre")
        result = standalone.compile(part).run(steps=1)
    np.testing.assert_allclose(result[Port(target, "total")], inputs @ weights)
    np.testing.assert_allclose(result[Port(target, "peak")], (inputs[:, None] * weights).max(axis=0))
    np.testing.assert_array_equal(result[part.matrix(synapses, "w")], weights)


def walker(limit=1e9, step=0.01):
    with Standalone(step) as standalone:
        part = Part("walker", Stage.WORLD)
        unit = part.group("unit", 1, "x : 1\ndone : 1", growth=1.0, stop_at=99.0)
        part.update(unit, "x = growth * x + randn()\ndone = int(t_in_timesteps >= stop_at)")
        part.guard(Port(unit, "x"), limit, "It ran away.")
        return standalone.compile(part, until=Port(unit, "done")), unit


def test_seeds_repeat_and_new_numbers_compile_nothing():
    program, unit = walker()
    first, second, again = (program.run(seed)[Port(unit, "x")] for seed in (1, 2, 1))
    assert first == again != second
    assert walker(limit=5.0, step=0.5)[0].compile_seconds == 0


def test_a_run_stops_when_told_or_at_its_limit():
    program, unit = walker()
    assert program.run().steps == 100
    assert program.run(values={Port(unit, "stop_at"): 1234}).steps == 1235
    assert program.run(steps=7).steps == 7


@pytest.mark.parametrize("growth", [2.0, 1e200, np.nan])
def test_a_guard_catches_growth_overflow_and_nan(growth):
    program, unit = walker()
    with pytest.raises(SimulationError, match="It ran away"):
        program.run(values={Port(unit, "growth"): growth})


def test_long_runs_report_progress_and_an_interrupt_ends_the_binary():
    import psutil

    def interrupt(ticks):
        assert ticks > 0
        raise KeyboardInterrupt

    program, unit = walker()
    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        program.run(values={Port(unit, "stop_at"): 1e18}, on_progress=interrupt)
    assert set(psutil.Process().children()) <= before


def test_wrong_values_and_foreign_ports_are_refused():
    (program, unit), (_, other) = walker(), walker()
    with pytest.raises(InputError, match="shape"):
        program.run(values={Port(unit, "x"): [1, 2]})
    with pytest.raises(InputError, match="not a stored variable"):
        program.run()[Port(other, "x")]
    with pytest.raises(InputError, match="seed"):
        program.run(-1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: NetworkOperation(lambda: None), "NetworkOperation"),
        (lambda: NeuronGroup(1, "dv/dt = -v / unknown : 1", method="euler"), "unknown"),
    ],
)
def test_what_cannot_be_compiled_is_refused_and_the_device_is_given_back(make, message):
    device, step = brian2.get_device(), brian2.defaultclock.dt_
    with pytest.raises(InputError, match=message), Standalone(0.5) as standalone:
        standalone.compile(make())
    assert brian2.get_device() is device
    assert brian2.defaultclock.dt_ == step


def test_parts_run_in_a_runtime_network_of_ones_own(monkeypatch):
    from circuits.ideal.filter import filter_beliefs
    from populations.belief_model import BeliefModel

    monkeypatch.setitem(brian2.prefs, "codegen.target", "numpy")
    clock = brian2.Clock(10 * ms)
    flips = [[[0.9, 0.1], [0.2, 0.8]]]
    model = BeliefModel.poisson([0.5, 0.5], MTParameters().rates([0, 1], [0.2, 0.2]) * 0.03, flips)
    mt = MT(direction=0, coherence=0.2, level="spiking", clock=clock)
    lip = LIP(model=model, evidence=mt.counts, clock=clock)
    counts = StateMonitor(mt.units, "spike_count", True, when="end")
    beliefs = StateMonitor(lip.units, "output", True, when="end")
    spikes = SpikeMonitor(mt.neurons, "spike_count")
    Network(mt, lip, counts, beliefs, spikes).run(500 * ms)
    expected = filter_beliefs(model.prior, counts.spike_count.T @ model.weights + model.bias, flips)
    np.testing.assert_allclose(beliefs.output.T, expected, atol=1e-9)
    assert spikes.spike_count[:].sum() == counts.spike_count.sum() > 0


@pytest.mark.long
def test_another_process_generates_the_same_code_and_imports_change_no_setting():
    script = """
import brian2
before = dict(brian2.prefs), brian2.get_device()
from protocols import run
finished = run("random-dots", {"train_trials": 5, "test_trials": 5}, level="spiking")
assert (dict(brian2.prefs), brian2.get_device()) == before
print(finished.timing["compile_seconds"], finished.trials["steps"].tolist())
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed}, text=True
        )
        for seed in ("1", "2")
    ]
    assert outputs[1].split(" ", 1) == ["0.0", outputs[0].split(" ", 1)[1]]


def test_clocks_of_any_step_tick_as_in_the_runtime(runtime):
    def network():
        groups = [
            NeuronGroup(1, "x : 1", dt=step * ms, name=f"group{k}") for k, step in enumerate((0.3, 1, 2.5))
        ]
        for each, other in zip(groups, groups[1:] + groups[:1], strict=True):
            each.variables.add_reference("other", other, "x")
            each.run_regularly("x = 0.5 * (x + other) + t / ms")
        return groups

    with Standalone(step=0.001) as standalone:
        ours = network()
        result = standalone.compile(*ours).run(steps=30)
    with runtime(0.001):
        theirs = network()
        Network(theirs).run(30 * ms)
    assert result.steps == 30
    np.testing.assert_allclose([result[Port(each, "x")] for each in ours], [each.x[:] for each in theirs])
