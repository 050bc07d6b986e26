"""Leaving out a Brian2 message that is known not to apply."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def muted(logger: str, text: str) -> Iterator[None]:
    """Inside the block, ``logger`` drops messages that contain ``text``."""

    def keep(record: logging.LogRecord) -> bool:
        return text not in record.getMessage()

    logging.getLogger(logger).addFilter(keep)
    try:
        yield
    finally:
        logging.getLogger(logger).removeFilter(keep)
