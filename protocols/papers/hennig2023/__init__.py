"""Odour-and-reward tasks with hidden states, and the models of Hennig et al. 2023 on them."""
