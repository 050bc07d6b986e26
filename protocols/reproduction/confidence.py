"""The circuit's confidence beside people's reports."""

from protocols.reproduction.study import Study

STUDIES: tuple[Study, ...] = ()
