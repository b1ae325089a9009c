"""Refuses data that would not fit in memory, before the work starts."""

from hawkesctl.errors import InputError
from hawkesctl.machine import free_memory

# A need of fewer bytes than this is granted without asking the system, which takes time.
_NEGLIGIBLE_BYTES = 1e7


def require_memory(needed_bytes: float) -> None:
    """Raises an InputError if the machine has less memory free than is needed."""
    if needed_bytes <= _NEGLIGIBLE_BYTES:
        return
    free_bytes = free_memory()
    if needed_bytes > free_bytes:
        raise InputError(
            f"these events need about {needed_bytes / 1e9:.2g} GB more memory, and "
            f"{free_bytes / 1e9:.2g} GB are free.\n"
            "Keep only a part of the rows, or use a machine with more memory."
        )
