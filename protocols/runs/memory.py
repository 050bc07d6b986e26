"""Refusing a request that cannot fit in memory or on disk, before any work is done."""

import resource
import shutil
import tempfile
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


def temporary_bytes() -> int:
    """Room in the temporary folder. Some systems keep that folder in memory."""
    folder = Path(tempfile.gettempdir()).resolve()
    mounts = {Path(each.mountpoint): each.fstype for each in psutil.disk_partitions(all=True)}
    kind = next((mounts[each] for each in (folder, *folder.parents) if each in mounts), "")
    free = shutil.disk_usage(folder).free
    return min(free, available_bytes()) if kind == "tmpfs" else free


def require_memory(needs: dict[str, float]) -> None:
    """``needs`` gives bytes by what the user can lower, such as ``"train_trials"``."""
    _require(needs, available_bytes(), "of memory")


def require_disk(needs: dict[str, float]) -> None:
    """As `require_memory`, for what a run keeps in temporary files."""
    where = f"in the temporary folder {tempfile.gettempdir()}"
    _require(needs, temporary_bytes(), where, ", or set TMPDIR to a folder with more room")


def _require(needs: dict[str, float], free: int, where: str, otherwise: str = "") -> None:
    if (total := sum(needs.values())) > free:
        raise InputError(
            f"This would need about {total / 1e9:,.1f} GB {where}, and {free / 1e9:,.1f} GB is available. "
            f"Lower {max(needs, key=lambda name: needs[name])}{otherwise}."
        )
