"""A sure target, and the confidence that waives it (Kiani & Shadlen 2009)."""

from protocols.reproduction.study import Study

STUDIES: tuple[Study, ...] = ()
