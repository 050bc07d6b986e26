"""Song, Miller & Abbott 2000: one neuron, whose 1,000 excitatory inputs compete by additive STDP.

It has 200 fixed inhibitory inputs too. The weights start uniform, and part towards their two bounds,
while the neuron slows to about 17 spikes/s with a CV of 0.8. That takes 200 s, so the benchmark sees the start of it.
`scale` multiplies the rate of the excitatory inputs.
"""

from activity import firing, spread
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    SpikeMonitor,
    Synapses,
    ms,
    mV,
    second,
)

# Conductances are in units of the leak.
NEURON = """
dv/dt = (rest - v + excitation * (e_excitation - v) + inhibition * (e_inhibition - v)) / tau : volt
dexcitation/dt = -excitation / tau_synapse : 1
dinhibition/dt = -inhibition / tau_synapse : 1
"""
SYNAPSE = """
weight : 1
dpotentiation/dt = -potentiation / tau_window : 1 (event-driven)
ddepression/dt = -depression / tau_window : 1 (event-driven)
"""
ON_INPUT = """
excitation_post += weight
potentiation += a_plus
weight = clip(weight - depression * g_max, 0, g_max)
"""
ON_OUTPUT = """
depression += a_minus
weight = clip(weight + potentiation * g_max, 0, g_max)
"""


def simulate(scale: float, seconds: float):
    constants = {
        "tau": 20 * ms,
        "tau_synapse": 5 * ms,
        "tau_window": 20 * ms,
        "rest": -70 * mV,
        "e_excitation": 0 * mV,
        "e_inhibition": -70 * mV,
        "g_max": 0.015,
        "a_plus": 0.005,
        "a_minus": 1.05 * 0.005,
    }
    neuron = NeuronGroup(1, NEURON, threshold="v > -54*mV", reset="v = -60*mV", method="euler")
    neuron.v = constants["rest"]
    inputs = PoissonGroup(1000, scale * 15 * Hz)
    inhibitory = PoissonInput(neuron, "inhibition", 200, 10 * Hz, 0.05)
    plastic = Synapses(inputs, neuron, SYNAPSE, on_pre=ON_INPUT, on_post=ON_OUTPUT, namespace=constants)
    plastic.connect()
    plastic.weight = "g_max * rand()"
    spikes = SpikeMonitor(neuron)
    network = Network(neuron, inputs, inhibitory, plastic, spikes)
    network.run(seconds * second, namespace=constants)
    return (
        network,
        lambda: (
            firing(spikes.i[:], spikes.t_[:], 1, seconds) | spread(plastic.weight[:] / constants["g_max"])
        ),
    )
