"""COBAHH: 4,000 Hodgkin-Huxley neurons with exponential conductances, which fire irregularly without input.

Benchmark 3 of Brette et al. 2007, with the channels of Traub & Miles 1991. `scale` multiplies the inhibitory weight.
"""

from activity import firing
from brian2 import Network, NeuronGroup, SpikeMonitor, Synapses, ms, mV, nS, pF, second, uS

EQUATIONS = """
dv/dt = (leak + sodium + potassium + synaptic) / capacitance : volt
leak = g_leak * (rest - v) : amp
sodium = g_sodium * m**3 * h * (e_sodium - v) : amp
potassium = g_potassium * n**4 * (e_potassium - v) : amp
synaptic = excitation * (e_excitation - v) + inhibition * (e_inhibition - v) : amp
dexcitation/dt = -excitation / tau_excitation : siemens
dinhibition/dt = -inhibition / tau_inhibition : siemens

dm/dt = m_opens * (1 - m) - m_closes * m : 1
dh/dt = h_opens * (1 - h) - h_closes * h : 1
dn/dt = n_opens * (1 - n) - n_closes * n : 1
u = (v - v_shift) / mV : 1
m_opens = 0.32 * 4 / exprel((13 - u) / 4) / ms : Hz
m_closes = 0.28 * 5 / exprel((u - 40) / 5) / ms : Hz
h_opens = 0.128 * exp((17 - u) / 18) / ms : Hz
h_closes = 4 / (1 + exp((40 - u) / 5)) / ms : Hz
n_opens = 0.032 * 5 / exprel((15 - u) / 5) / ms : Hz
n_closes = 0.5 * exp((10 - u) / 40) / ms : Hz
"""


def simulate(scale: float, seconds: float):
    constants = {
        # These four are for a membrane of 20,000 square micrometres.
        "capacitance": 200 * pF,
        "g_leak": 10 * nS,
        "g_sodium": 20 * uS,
        "g_potassium": 6 * uS,
        "rest": -60 * mV,
        "e_sodium": 50 * mV,
        "e_potassium": -90 * mV,
        "v_shift": -63 * mV,
        "e_excitation": 0 * mV,
        "e_inhibition": -80 * mV,
        "tau_excitation": 5 * ms,
        "tau_inhibition": 10 * ms,
        "excitatory_weight": 6 * nS,
        "inhibitory_weight": scale * 67 * nS,
    }
    neurons = NeuronGroup(
        4000, EQUATIONS, threshold="v > -20*mV", refractory=3 * ms, method="exponential_euler"
    )
    # Random conductances start the activity, which then sustains itself.
    neurons.v = "(-65 + 5 * randn()) * mV"
    neurons.excitation = "80 * nS * rand()"
    neurons.inhibition = "400 * nS * rand()"
    neurons.h = 1
    excitatory = Synapses(neurons[:3200], neurons, on_pre="excitation_post += excitatory_weight")
    inhibitory = Synapses(neurons[3200:], neurons, on_pre="inhibition_post += inhibitory_weight")
    excitatory.connect(p=0.02)
    inhibitory.connect(p=0.02)
    spikes = SpikeMonitor(neurons)
    network = Network(neurons, excitatory, inhibitory, spikes)
    network.run(seconds * second, namespace=constants)
    return network, lambda: firing(spikes.i[:], spikes.t_[:], len(neurons), seconds)
