"""Model A of Brunel 2000: 12,500 integrate-and-fire neurons with 1,250 delta synapses each, and Poisson input.

With g = 5 and twice the threshold rate outside, it is asynchronous and irregular. `scale` multiplies both.
"""

from activity import firing
from brian2 import Network, NeuronGroup, PoissonInput, SpikeMonitor, Synapses, ms, mV, second


def simulate(scale: float, seconds: float):
    tau, threshold, weight, inputs = 20 * ms, 20 * mV, 0.1 * mV, 1000
    constants = {"tau": tau, "threshold": threshold, "reset": 10 * mV, "weight": weight, "g": 5 * scale}
    neurons = NeuronGroup(
        12_500,
        "dv/dt = -v / tau : volt (unless refractory)",
        threshold="v > threshold",
        reset="v = reset",
        refractory=2 * ms,
        method="exact",
        namespace=constants,
    )
    neurons.v = "threshold * rand()"
    excitatory = Synapses(neurons[:10_000], neurons, on_pre="v_post += weight", delay=1.5 * ms)
    inhibitory = Synapses(neurons[10_000:], neurons, on_pre="v_post -= g * weight", delay=1.5 * ms)
    excitatory.connect(i="k for k in sample(N_pre, size=1000)")
    inhibitory.connect(i="k for k in sample(N_pre, size=250)")
    threshold_rate = threshold / (weight * inputs * tau)
    outside = PoissonInput(neurons, "v", inputs, 2 * scale * threshold_rate, weight)
    spikes = SpikeMonitor(neurons)
    network = Network(neurons, excitatory, inhibitory, outside, spikes)
    network.run(seconds * second, namespace=constants)
    return network, lambda: firing(spikes.i[:], spikes.t_[:], len(neurons), seconds)
