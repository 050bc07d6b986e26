"""The readings of Rao 2010 behind the claims that its stated parameters miss."""

from protocols.reproduction.study import Study

STUDIES: tuple[Study, ...] = ()
