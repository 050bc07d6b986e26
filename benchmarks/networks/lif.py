"""Our own random-dots loop at the `lif` level, as plain Brian2 objects. The statistics are those of LIP.

`scale` multiplies the reward for a correct choice.
"""

from activity import firing
from brian2 import Network, SpikeMonitor, defaultclock, second

from protocols.papers.whole_loop.lif_loop import LiveDotsLoop, LiveDotsSettings
from protocols.tasks.dots import DotsRewards


def simulate(scale: float, seconds: float):
    settings = LiveDotsSettings(reward=DotsRewards(correct=scale * DotsRewards().correct))
    defaultclock.dt = settings.step * second
    loop = LiveDotsLoop(settings)
    lip = loop.circuit.lip.pools.neurons
    spikes = SpikeMonitor(lip)
    network = Network(*loop.parts, spikes)
    network.run(seconds * second, namespace={})
    return network, lambda: firing(spikes.i[:], spikes.t_[:], len(lip), seconds)
