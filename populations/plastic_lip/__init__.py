"""LIP with synapses that learn the probabilities of its world."""
