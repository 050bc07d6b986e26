"""A walk over the built networks of the lif level: nothing but spikes passes from one neuron to another."""

import re

import numpy as np
import pytest
from brian2 import NeuronGroup, Synapses
from brian2.groups.group import CodeRunner

from populations.nuclei.afferents import Afferents
from populations.nuclei.mt import PoissonMT
from populations.nuclei.nucleus import Spiking
from populations.port import Port, link
from protocols.runs.description import _Inspected, _InspectingRig
from protocols.runs.finding import find_protocol
from protocols.runs.runner import choose_settings

PROTOCOLS = ("random-dots", "bandit", "conditioning", "reward-timing")


def nested(objects):
    for each in objects:
        yield each
        yield from nested(each.contained_objects)


def foreign(owner, code=None):
    """The names of the other groups whose variables ``owner`` can reach, or those of them that ``code`` names."""
    names = set(owner.variables) if code is None else set(re.findall(r"\w+", code)) & set(owner.variables)
    variables = [owner.variables[name] for name in names]
    return {(each.owner.name, each.name) for each in variables if each.owner is not None} - {
        (name, each.name) for each in variables for name in (owner.name, owner.clock.name)
    }


def side_channels(task, *parts):
    everything = list({id(each): each for each in nested(parts)}.values())
    nuclei = {each.neurons.name: each for each in everything if isinstance(each, Spiking)}
    found = []
    for group in (each for each in everything if isinstance(each, NeuronGroup)):
        # Only the senses hear the task, each through a group of its own that reads nothing else.
        senses = nuclei.get(group.name)
        if senses is None:
            allowed = {task.unit.name}
        elif isinstance(senses, Afferents | PoissonMT):
            allowed = {each.name for each in senses.contained_objects}
        else:
            allowed = set()
        found += [f"{group.name} reads {name}" for name, _ in foreign(group) if name not in allowed]
    for synapses in (each for each in everything if isinstance(each, Synapses)):
        target = nuclei[synapses.target.name]
        decaying = synapses.target.equations.diff_eq_names - {"v"}
        if synapses.summed_updaters or synapses.source.name not in nuclei or synapses.pre.event != "spike":
            found.append(f"{synapses.name} carries more than spikes")
        runners = [each for each in synapses.contained_objects if isinstance(each, CodeRunner)]
        for code in (getattr(each, "code", each.abstract_code) for each in runners):
            for group, variable in foreign(synapses, code):
                own = group == synapses.target.name and variable in decaying
                constant = (group, variable) in (
                    (task.unit.name, "plasticity"),
                    (f"{target.name}_receptors", "level"),
                )
                if not (own or constant):
                    found.append(f"{synapses.name} touches {group}.{variable}")
    return found


@pytest.fixture(scope="module", params=PROTOCOLS)
def network(request, runtime):
    """The protocol's own parts, on Brian2's runtime device, which can be asked for their connections."""

    class Rig(_InspectingRig):
        def building(self, step):
            return runtime(step)

    protocol, rig = find_protocol(request.param), Rig("lif")
    with pytest.raises(_Inspected):
        protocol.at("lif").simulate(choose_settings(protocol, level="lif"), rig)
    return rig.parts


def test_only_spikes_pass_between_neurons(network):
    assert side_channels(*network) == []


def test_every_neuron_after_mt_integrates_and_is_refractory_and_every_synapse_has_a_delay(network):
    everything = list(nested(network[1:]))
    nuclei = [each for each in everything if isinstance(each, Spiking) and not isinstance(each, PoissonMT)]
    assert {"critic", "dopamine"} < {each.name for each in nuclei}
    assert sum(len(each.neurons) for each in nuclei) <= 20_000
    for each in nuclei:
        assert (
            "unless refractory" in each.neurons.equations["v"].flags
            and each.neurons.refractory_time[:] >= 0.001
        )
    assert min(float(each.delay[:]) for each in everything if isinstance(each, Synapses)) >= 0.0005


def test_no_recorded_neuron_is_decoration(network):
    """Each reaches, through synapses that are not zero, the neurons that the task or the plasticity reads."""
    task, *parts = network
    synapses = [each for each in nested(parts) if isinstance(each, Synapses) and np.any(each.jump[:])]
    matter = {each.source.name for each in nested([task]) if isinstance(each, Synapses)}
    for _ in synapses:
        matter |= {each.source.name for each in synapses if each.target.name in matter}
    for nucleus in (each for each in nested(parts) if isinstance(each, Spiking)):
        assert nucleus.neurons.name in matter and nucleus.sampled.size
        speaking = np.concatenate(
            [each.i[:] for each in synapses if each.source.name == nucleus.neurons.name]
        )
        assert np.isin(nucleus.sampled, speaking).all()


def test_the_walk_finds_a_side_channel(network):
    task, *parts = network
    critic, dopamine = (
        next(each for each in nested(parts) if each.name == f"{name}_neurons")
        for name in ("critic", "dopamine")
    )
    spy = NeuronGroup(len(critic), "", name="spy")
    link(spy, "seen", Port(critic, "v"))
    cheat = Synapses(critic, dopamine, on_pre="fast_post += v_pre", name="cheat")
    assert side_channels(task, *parts, spy, cheat) == [
        "spy reads critic_neurons",
        "cheat touches critic_neurons.v",
    ]
