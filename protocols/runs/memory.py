"""Refusing a request that cannot fit in memory, before any work is done."""

import resource
from contextlib import suppress
from pathlib import Path

import psutil

from populations.errors import InputError

GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Free memory, or less if a container or ulimit allows less."""
    limits = [psutil.virtual_memory().available]
    for path in GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits)


def require_memory(needs: dict[str, float]) -> None:
    """``needs`` gives bytes by what the user can lower, such as ``"train_trials"``."""
    total, free = sum(needs.values()), available_bytes()
    if total > free:
        raise InputError(
            f"This would need about {total / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is available. "
            f"Lower {max(needs, key=lambda name: needs[name])}."
        )
