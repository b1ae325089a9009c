"""Compiles the package's loops with Numba, and keeps their machine code between runs.

Use `compiled` for a loop that Python calls, and `inlined` or `subroutine` for a helper that only
compiled code calls. Importing this package imports Numba, which is slow.
"""

from hawkesctl.jit.decorators import compiled, inlined, subroutine

__all__ = ["compiled", "inlined", "subroutine"]
