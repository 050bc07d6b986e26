"""CUBA: 4,000 integrate-and-fire neurons with exponential currents, which fire irregularly without input.

Vogels & Abbott 2005, as benchmark 2 of Brette et al. 2007. `scale` multiplies the inhibitory weight.
"""

from activity import firing
from brian2 import Network, NeuronGroup, SpikeMonitor, Synapses, ms, mV, second

EQUATIONS = """
dv/dt = (rest - v + excitation + inhibition) / tau : volt (unless refractory)
dexcitation/dt = -excitation / tau_excitation : volt
dinhibition/dt = -inhibition / tau_inhibition : volt
"""


def simulate(scale: float, seconds: float):
    constants = {
        "tau": 20 * ms,
        "tau_excitation": 5 * ms,
        "tau_inhibition": 10 * ms,
        "rest": -49 * mV,
        "threshold": -50 * mV,
        "reset": -60 * mV,
        # A conductance times its driving force at -60 mV, over the leak of 10 nS.
        "excitatory_weight": 0.27 * 60 / 10 * mV,
        "inhibitory_weight": scale * 4.5 * -20 / 10 * mV,
    }
    neurons = NeuronGroup(
        4000,
        EQUATIONS,
        threshold="v > threshold",
        reset="v = reset",
        refractory=5 * ms,
        method="exact",
        namespace=constants,
    )
    neurons.v = "reset + (threshold - reset) * rand()"
    excitatory = Synapses(neurons[:3200], neurons, on_pre="excitation_post += excitatory_weight")
    inhibitory = Synapses(neurons[3200:], neurons, on_pre="inhibition_post += inhibitory_weight")
    excitatory.connect(p=0.02)
    inhibitory.connect(p=0.02)
    spikes = SpikeMonitor(neurons)
    network = Network(neurons, excitatory, inhibitory, spikes)
    network.run(seconds * second, namespace=constants)
    return network, lambda: firing(spikes.i[:], spikes.t_[:], len(neurons), seconds)
