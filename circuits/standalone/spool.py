"""The engine's name for `circuits.spool`, which lies outside this folder so that analysis can use it without Brian2."""

from circuits.spool import Spool, mapped

__all__ = ["Spool", "mapped"]
