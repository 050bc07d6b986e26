"""LIP learns the probabilities of its world."""

from protocols.reproduction.study import Study

STUDIES: tuple[Study, ...] = ()
