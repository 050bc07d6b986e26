"""Each integrate-and-fire part alone, on a known input. One network holds them all, so that they share a build."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from brian2 import NeuronGroup, SpikeMonitor, TimedArray, second

from circuits.standalone import Standalone
from populations.errors import InputError
from populations.nuclei.afferents import Afferents
from populations.nuclei.chain import Chain
from populations.nuclei.lip import RecurrentLIP
from populations.nuclei.midbrain import DopamineLoop
from populations.nuclei.mt import PoissonMT, PoissonMTParameters
from populations.nuclei.neuron import NeuronParameters, Response
from populations.nuclei.nucleus import Nucleus, Spiking
from populations.nuclei.own_neurons import OwnNeurons
from populations.nuclei.pallidum import PallidalLoop
from populations.nuclei.plasticity import PlasticityParameters, PlasticProjection, StriatalNucleus
from populations.nuclei.projection import Projection
from populations.nuclei.size import sized_together
from populations.port import Port

STEP, CYCLE, CYCLES = 0.0005, 4.0, 50
STARTS = CYCLE * np.arange(1, CYCLES)
MT = PoissonMTParameters(neurons=6, spontaneous=0)
LOG_RATES = np.log(MT.rates([0, 1], [0.128, 0.128]).T)
# When each signal is on, in every cycle (s).
SIGNALS = {
    "awake": (1.0, 2.6),
    "dots": (1.4, 1.9),
    "cue": (0.5, 0.65),
    "held": (1.0, 3.0),
    "late": (1.2, 1.4),
}
KINDS = {
    "slow_cells": NeuronParameters(rate=2, noise=0.3, neurons=80),
    "noisy_cells": NeuronParameters(rate=40, noise=1.5, spread=0.5, refractory=0.003),
    "fast_cells": NeuronParameters(rate=120, noise=0.2, membrane=0.008),
}


@pytest.fixture(scope="module")
def bench():
    with Standalone(STEP) as standalone:
        grid = (np.arange(round(CYCLE / 0.05)) + 0.5) * 0.05
        table = TimedArray(
            np.array([(grid > a) & (grid < b) for a, b in SIGNALS.values()], float).T,
            0.05 * second,
            name="table",
        )
        world = NeuronGroup(
            1, "\n".join(f"{name} : 1" for name in SIGNALS), namespace={"table": table}, name="world"
        )
        code = "\n".join(f"{name} = table(t % ({CYCLE} * second), {k})" for k, name in enumerate(SIGNALS))
        world.run_regularly(code, name="world_rules")
        senses = {
            name: Afferents(stimulus=Port(world, name), name=name) for name in SIGNALS if name != "dots"
        }
        parts = [*senses.values(), *(Nucleus(kind, name=name) for name, kind in KINDS.items())]

        follower = Nucleus(NeuronParameters(rate=40, noise=0.8), name="follower")
        parts += [follower, Projection(senses["held"], follower, -0.2)]

        mt, lip = PoissonMT(MT, direction=0, coherence=0.0, visible=Port(world, "dots")), RecurrentLIP()
        lip.listen(mt, LOG_RATES)
        parts += [mt, lip, Projection(senses["awake"], lip.pools, lip.input_for(46) / 60)]

        parts.append(Chain(start=senses["cue"], span=2.0))
        pallidum = PallidalLoop(actions=2)
        parts += [pallidum, Projection(senses["held"], pallidum.gpi, [[0, -1.2]])]

        # A value that is switched on and off by hand, and two sets of synapses that hear the dopamine.
        midbrain = DopamineLoop()
        parts += [midbrain, Projection(senses["held"], midbrain.critic, 0.15)]
        synapses = {}
        for name, sign, source in (("go", 1, "late"), ("stop", -1, "late"), ("idle", 1, "cue")):
            cells = StriatalNucleus(NeuronParameters(neurons=8, rate=20), name=name)
            cells.innervate(midbrain.dopamine)
            rule = PlasticityParameters(rate=0.05, eligibility=0.04, rise=0.01)
            synapses[name] = PlasticProjection(senses[source], cells, 0.1, rule, sign=sign)
            parts += [cells, synapses[name]]

        nuclei = [each for part in parts for each in part.parts() if isinstance(each, Spiking)]
        monitors = {each.name: SpikeMonitor(each.neurons, name=f"{each.name}_spikes") for each in nuclei}
        result = standalone.compile(world, *parts, *monitors.values()).run(
            1, steps=round(CYCLE * CYCLES / STEP)
        )
    sizes = {each.name: each.size for each in nuclei}

    def spikes(name, channel=0):
        times, neurons = (result.recorded(monitors[name], each) for each in "ti")
        mine = neurons // sizes[name] == channel
        return times[mine], neurons[mine]

    def rates(name, start, stop, channel=0):
        """In each cycle."""
        times = spikes(name, channel)[0]
        return (
            (times.searchsorted(STARTS + stop) - times.searchsorted(STARTS + start))
            / sizes[name]
            / (stop - start)
        )

    weights = {name: result[each.weights["w"]].mean() for name, each in synapses.items()}
    return SimpleNamespace(spikes=spikes, rates=rates, weights=weights)


def test_theory_gives_the_rate_of_a_noiseless_neuron():
    # By hand: at a drive of 2, the voltage takes 20 ms x ln 2 to reach 1.
    response = Response(NeuronParameters(noise=0.05, refractory=0.002), step=1e-6)
    assert response.rate(2.0) == pytest.approx(1 / (0.002 + 0.02 * np.log(2)), rel=0.005)


@pytest.mark.parametrize("name", KINDS)
def test_a_nucleus_fires_at_the_rate_asked_for(bench, name):
    assert bench.rates(name, 0, CYCLE).mean() == pytest.approx(KINDS[name].rate, rel=0.04)


def test_no_interval_is_shorter_than_the_refractory_period(bench):
    times, neurons = bench.spikes("noisy_cells")
    shortest = min(np.diff(times[neurons == each]).min() for each in range(40))
    assert shortest == pytest.approx(KINDS["noisy_cells"].refractory)


def test_a_projection_has_the_gain_asked_for(bench):
    assert bench.rates("held", 1.2, 3).mean() == pytest.approx(60, rel=0.03)
    assert bench.rates("follower", 0, 1).mean() == pytest.approx(40, rel=0.03)
    assert bench.rates("follower", 1.2, 3).mean() == pytest.approx(40 - 0.2 * 60, abs=1.5)


@pytest.mark.parametrize(("start", "least"), [(1.92, 0.8), (2.4, 0.7)])
def test_lip_holds_the_exact_log_odds_of_the_mt_spikes(bench, start, least):
    """At once, and half a second after the last spike: five of its slowest time constants."""
    counts = [6 * 0.6 * bench.rates("mt", 1.35, 1.95, channel) for channel in (0, 1)]
    exact = (counts[0] - counts[1]) * (LOG_RATES[0, 0] - LOG_RATES[0, 1])
    first, second_ = (bench.rates("lip", start, start + 0.15, channel) for channel in (0, 1))
    assert np.corrcoef(exact, first - second_)[0, 1] > least
    assert np.polyfit(exact, first - second_, 1)[0] == pytest.approx(4.8, rel=0.25)
    assert np.mean(first + second_) / 2 == pytest.approx(46, abs=3)
    assert np.std(first + second_) < np.std(first - second_) / 4


def test_lip_forgets_between_trials(bench):
    held, left = (
        bench.rates("lip", *span, 0) - bench.rates("lip", *span, 1) for span in ((2.4, 2.6), (3.8, 4.0))
    )
    assert np.std(left) < np.std(held) / 5


def test_time_cells_fire_in_turn_to_the_end_of_their_span(bench):
    middles = np.array([np.median(bench.spikes("time_cells", pool)[0] % CYCLE) for pool in range(22)]) - 0.5
    assert np.all(np.diff(middles) == pytest.approx(0.09, abs=0.015)) and middles[-1] > 1.9
    assert bench.rates("time_cells", 2.3, 2.8, 21).min() > 10


def test_the_pallidum_releases_only_the_channel_that_pauses(bench):
    for name, rate in {"stn": 12, "gpe": 70, "gpi": 70}.items():
        assert bench.rates(name, 0, 1).mean() == pytest.approx(rate, rel=0.06)
    assert bench.rates("thalamus", 1.1, 3, 1).min() > 50
    assert bench.rates("thalamus", 1.1, 3, 0).max() < 1 and bench.rates("thalamus", 0, 1, 1).max() < 1


def test_dopamine_carries_the_change_of_value_less_its_discount(bench):
    rest = bench.rates("dopamine", 0, 1).mean()
    value = bench.rates("critic", 2, 3).mean() - bench.rates("critic", 0, 1).mean()
    burst, held, dip = (bench.rates("dopamine", *span).mean() - rest for span in ((1, 1.8), (2, 3), (3, 3.8)))
    assert rest == pytest.approx(6, rel=0.03)
    # A rise of 1 spike/s is worth 0.1 spikes, and is discounted over 2.76 s.
    assert held == pytest.approx(-0.1 * value / 2.76, abs=0.12)
    assert 0.8 * (burst - held) == pytest.approx(0.1 * value, rel=0.3)
    assert 0.8 * dip == pytest.approx(-0.1 * value, rel=0.3)


def test_dopamine_moves_only_eligible_synapses_and_each_kind_its_own_way(bench):
    go, stop, idle = (bench.weights[name] - 1 for name in ("go", "stop", "idle"))
    assert go > 0 and stop == pytest.approx(-go, rel=0.25) and abs(idle) < go / 3


@pytest.mark.parametrize(
    ("sizes", "message"), [((15_000, 6000), "21,000 neurons"), ((4000, 3000), "12,000,000 synapses")]
)
def test_a_network_past_a_limit_is_refused_with_its_size(sizes, message):
    with pytest.raises(InputError, match=message), Standalone(STEP), sized_together():
        Projection(*(Nucleus(NeuronParameters(neurons=size), name=f"cells{size}") for size in sizes), 1.0)


@pytest.mark.parametrize(("neurons", "recorded"), [(48, 10), (100, 20), (200, 6), (7, 7)])
def test_a_lesion_takes_its_share_of_all_neurons_and_of_the_recorded_ones(neurons, recorded):
    with Standalone(STEP):
        cells = Nucleus(NeuronParameters(neurons=neurons, recorded=recorded), name="cells", lesion=0.3)
    assert np.count_nonzero(~cells.alive) == round(0.3 * neurons)
    assert np.count_nonzero(~cells.alive[cells.sampled]) == round(0.3 * recorded)


def test_impossible_neurons_are_refused():
    with pytest.raises(InputError, match=r"step of 0\.0005 s or less"), Standalone(0.001):
        Nucleus(name="cells")
    with pytest.raises(InputError, match="cannot fire"), Standalone(STEP):
        Nucleus(NeuronParameters(rate=100, refractory=0.02), name="cells")
    with pytest.raises(InputError, match="do not make 2 equal"), Standalone(STEP):
        OwnNeurons(NeuronGroup(3, "", threshold="True", name="mine"), channels=2)


STOCK = """
import brian2, beliefloop as bl
brian2.set_device("cpp_standalone", directory="project")
brian2.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
brian2.defaultclock.dt = 0.5 * brian2.ms
source = bl.Afferents(stimulus=1.0, name="source")
target = bl.Nucleus(bl.NeuronParameters(rate=40, noise=0.8), name="target")
spikes = brian2.SpikeMonitor(target.neurons)
brian2.Network(source, target, bl.Projection(source, target, 0.2), spikes).run(5 * brian2.second)
print(spikes.num_spikes / 5 / 40)
"""


@pytest.mark.long
def test_the_parts_run_on_brian2s_own_standalone_device(tmp_path):
    rate = subprocess.check_output([sys.executable, "-c", STOCK], cwd=tmp_path, text=True).split()[-1]
    assert float(rate) == pytest.approx(40 + 0.2 * 60, abs=2.5)
