"""Blocks of unequal priors, and payoffs for speed or accuracy."""

from protocols.reproduction.study import Study

STUDIES: tuple[Study, ...] = ()
