"""The engine's fast paths for spiking networks, against Brian2's own NumPy code."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second
from scipy import stats

from circuits.standalone import Standalone
from populations.port import Port

STEP, STEPS, CELLS = 0.0005, 1500, 70


def deterministic():
    """Rows with mixed delays onto a subgroup, scattered synapses, a post pathway, and a slower clock."""
    random = np.random.default_rng(0)
    cells = NeuronGroup(
        CELLS,
        "dv/dt = (drive + g - v) / (20 * ms) : 1 (unless refractory)\ndg/dt = -g / (5 * ms) : 1\ndrive : 1",
        threshold="v > 1",
        reset="v = 0",
        refractory=2 * ms,
        method="euler",
        namespace={"ms": ms},
        name="cells",
    )
    cells.drive = random.uniform(0.9, 2.5, CELLS)
    rows = Synapses(cells[10:60], cells[20:], "w : 1", on_pre="g += w", on_post="w *= 0.99", name="rows")
    pre, post = np.indices((50, 50)).reshape(2, -1)
    rows.connect(i=pre, j=post)
    rows.w, rows.delay = random.normal(0, 0.1, pre.size), (1 + pre % 4 + post // 25) * ms
    rows.run_regularly("w += 0.001 * t / second", dt=7 * STEP * second, name="growth")
    scattered = Synapses(cells, cells, on_pre="g -= 0.2", delay=1 * ms, name="scattered")
    scattered.connect(i=random.integers(CELLS, size=200), j=random.integers(CELLS, size=200))
    return cells, rows, scattered, SpikeMonitor(cells, name="spikes")


def test_a_deterministic_network_gives_brian2s_own_spikes_and_weights(runtime):
    with Standalone(STEP) as standalone:
        objects = deterministic()
        program = standalone.compile(*objects)
    result = program.run(steps=STEPS)
    assert "RowPathway rows_pre" in program._source.text and "_crossed" in program._source.text

    with runtime(STEP):
        cells, rows, _, spikes = stock = deterministic()
        Network(*stock).run(STEPS * STEP * second, namespace={})
    assert len(spikes.i) > 1000
    np.testing.assert_array_equal(result.recorded(objects[3], "i"), spikes.i[:])
    np.testing.assert_allclose(result.recorded(objects[3], "t"), spikes.t_[:])
    np.testing.assert_allclose(result[Port(objects[1], "w")], rows.w[:], atol=1e-12)
    np.testing.assert_array_equal(
        result[Port(objects[0], "not_refractory")], cells.not_refractory[:], strict=True
    )


def test_batched_noise_is_normal_independent_and_seeded():
    with Standalone(1.0) as standalone:
        model = "dx/dt = -x / second + xi_x / second**0.5 : 1\ndy/dt = -y / second + xi_y / second**0.5 : 1"
        cells = NeuronGroup(37, model, method="euler", name="cells")
        monitor = StateMonitor(cells, ["x", "y"], record=True, when="end", name="monitor")
        program = standalone.compile(cells, monitor)
    assert "normals.take(2" in program._source.text
    first, again, other = (
        np.hstack([result.recorded(monitor, name) for name in "xy"])
        for result in (program.run(seed, steps=20_000) for seed in (1, 1, 2))
    )
    assert np.array_equal(first, again) and abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.005
    assert stats.kstest(first.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(first) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.15)
    for values in (first.ravel(), first.ravel() ** 2):
        spectrum = np.abs(np.fft.rfft(values - values.mean())) ** 2
        correlations = np.fft.irfft(spectrum)
        assert np.abs(correlations[1:5000] / correlations[0]).max() < 0.005
