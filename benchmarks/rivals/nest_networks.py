"""The four published networks of `benchmarks/networks/`, in NEST's own models and on one thread.

python -m rivals.nest_networks cuba    (in `benchmarks/`, with a Python that has NEST)

It prints what `networks/simulate.py` prints. The wall time leaves out making and sorting the connections.
These differences from the Brian2 models bear on the comparison:

- NEST integrates `cobahh` and `stdp` by an adaptive Runge-Kutta method, which is more accurate and dearer than
  their fixed Euler steps in Brian2. Both simulators solve `cuba` and `brunel` exactly.
- NEST's least delay is one step, where Brian2's models have none. It exchanges spikes once in each least delay,
  so `brunel`, with 1.5 ms, suits it best.
- A plastic input needs a `parrot_neuron` to repeat its Poisson train, so `stdp` has 1,001 neurons. NEST counts
  the delay as the dendrite's, which shifts the pairing of spikes by a step.
- A Hodgkin-Huxley spike is timed at its peak, not on its way up.
- Outside input is a Poisson count in each step, and a binomial one in Brian2.
- NEST comes compiled for any processor, and Brian2's code is compiled for this one.

Units are NEST's: ms, mV, pF, nS, pA and spikes/s.
"""

import json
import sys
import time

import nest
import numpy as np
from networks.activity import firing, spread
from networks.simulate import SECONDS

STEP = 0.1


def shared(weight: float, delay: float = STEP) -> str:
    """Synapses with one weight for all. Of NEST's four static kinds, these were the quickest on `brunel`."""
    name = f"shared_{'excitatory' if weight > 0 else 'inhibitory'}"
    nest.CopyModel("static_synapse_hom_w", name, {"weight": weight, "delay": delay})
    return name


def connect_at_random(neurons, excitatory_weight: float, inhibitory_weight: float) -> None:
    rule = {"rule": "pairwise_bernoulli", "p": 0.02}
    nest.Connect(neurons[:3200], neurons, rule, shared(excitatory_weight))
    nest.Connect(neurons[3200:], neurons, rule, shared(inhibitory_weight))


def poisson(rate: float, targets, weight: float, delay: float = STEP) -> None:
    """Each target gets a train of its own."""
    source = nest.Create("poisson_generator", params={"rate": rate})
    nest.Connect(source, targets, syn_spec={"weight": weight, "delay": delay})


def cuba():
    membrane = {"C_m": 200.0, "tau_m": 20.0, "E_L": -49.0, "V_th": -50.0, "V_reset": -60.0, "t_ref": 5.0}
    neurons = nest.Create("iaf_psc_exp", 4000, membrane | {"tau_syn_ex": 5.0, "tau_syn_in": 10.0})
    neurons.V_m = nest.random.uniform(-60.0, -50.0)
    connect_at_random(neurons, 0.27 * 60, 4.5 * -20)
    return neurons, dict


def cobahh():
    # The model's defaults are the benchmark's.
    neurons = nest.Create("hh_cond_exp_traub", 4000, {"t_ref": 3.0})
    neurons.V_m = nest.random.normal(-65.0, 5.0)
    # Its conductances cannot be set, so one spike with random weights starts them.
    start = nest.Create("spike_generator", params={"spike_times": [STEP]})
    for low, high in ((0.0, 80.0), (-400.0, 0.0)):
        nest.Connect(start, neurons, syn_spec={"weight": nest.random.uniform(low, high), "delay": STEP})
    connect_at_random(neurons, 6.0, -67.0)
    return neurons, dict


def brunel():
    membrane = {"tau_m": 20.0, "E_L": 0.0, "V_th": 20.0, "V_reset": 10.0, "t_ref": 2.0}
    neurons = nest.Create("iaf_psc_delta", 12_500, membrane)
    neurons.V_m = nest.random.uniform(0.0, 20.0)
    for sources, inputs, weight in ((neurons[:10_000], 1000, 0.1), (neurons[10_000:], 250, -0.5)):
        rule = {"rule": "fixed_indegree", "indegree": inputs, "allow_multapses": False}
        nest.Connect(sources, neurons, rule, shared(weight, delay=1.5))
    poisson(1000 * 20.0, neurons, 0.1, delay=1.5)
    return neurons, dict


def stdp():
    leak = 10.0
    g_max = 0.015 * leak
    membrane = {"C_m": 20 * leak, "g_L": leak, "E_L": -70.0, "V_th": -54.0, "V_reset": -60.0, "t_ref": 0.0}
    synapses = {"E_ex": 0.0, "E_in": -70.0, "tau_syn_ex": 5.0, "tau_syn_in": 5.0, "tau_minus": 20.0}
    neuron = nest.Create("iaf_cond_exp", 1, membrane | synapses)
    inputs = nest.Create("parrot_neuron", 1000)
    poisson(15.0, inputs, 1.0)
    poisson(200 * 10.0, neuron, -0.05 * leak)
    additive = {
        "lambda": 0.005,
        "alpha": 1.05,
        "mu_plus": 0.0,
        "mu_minus": 0.0,
        "tau_plus": 20.0,
        "Wmax": g_max,
    }
    plastic = {"synapse_model": "stdp_synapse", "weight": nest.random.uniform(0.0, g_max), "delay": STEP}
    nest.Connect(inputs, neuron, syn_spec=plastic | additive)
    return neuron, lambda: spread(np.array(nest.GetConnections(inputs, neuron).weight) / g_max)


def main(name: str) -> None:
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=STEP, local_num_threads=1, rng_seed=1)
    neurons, other_statistics = {each.__name__: each for each in (cuba, cobahh, brunel, stdp)}[name]()
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder)
    with nest.RunManager():
        started = time.perf_counter()
        nest.Run(1000 * SECONDS[name])
        seconds = time.perf_counter() - started
    spikes = recorder.events
    senders = np.asarray(spikes["senders"], int) - neurons[0].global_id
    statistics = firing(senders, np.asarray(spikes["times"]) / 1000, len(neurons), SECONDS[name])
    print(json.dumps({"loop_seconds": seconds, **statistics, **other_statistics()}))


if __name__ == "__main__":
    main(sys.argv[1])
