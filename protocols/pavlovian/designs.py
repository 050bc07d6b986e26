"""A second name for `protocols.tasks.designs.task_chain`."""

from protocols.tasks.designs import task_chain

__all__ = ["task_chain"]
