"""Numba's compiler, made safe to interrupt and spared work whose result nothing uses."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core.compiler import Compiler

from hawkesctl.jit.interrupts import defer_interrupt


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Overrides NUMBA_DISABLE_JIT within the block.

    A user sets it to debug their own code. This package's loops cannot run as plain Python.
    """
    previous_setting = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = previous_setting


@contextmanager
def _pause_garbage_collector() -> Iterator[None]:
    """Stops the collector, which would scan the compiler's millions of objects many times."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class LoopCompiler(Compiler):
    """Numba's usual compiler, run with Ctrl-C deferred and the garbage collector paused."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        with _pause_garbage_collector(), jit_enabled():  # Numba imports most of itself here.
            super().__init__(*arguments, **keywords)

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compiles a Python function, and returns Numba's `CompileResult`."""
        with defer_interrupt(), _pause_garbage_collector(), jit_enabled():
            return super().compile_extra(function)


class HelperCompiler(LoopCompiler):
    """A compiler that stops at LLVM's intermediate representation (IR).

    The IR is all that a helper's callers take of it. Numba would optimise each helper and make its
    machine code, and then do both again in each caller. Preventing that reaches into Numba's
    internals, so this class is only for versions that have been tested.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compiles a Python function to IR, and returns Numba's `CompileResult`."""

        # It is defined here so that this module can be imported with a Numba that lacks the base.
        class UnassembledLibrary(numba.core.codegen.JITCodeLibrary):
            """A library of code that skips every stage after the IR."""

            @property
            def codegen(self) -> "UnassembledLibrary":
                """The library itself, so that Numba's `codegen.set_env` is the method below."""
                return self

            def set_env(self, name: str, environment: Any) -> None:
                """Does nothing, as there is no machine code to point at the Python environment."""

            def _optimize_final_module(self) -> None:
                """Does nothing. The loop that links this helper in optimises it."""

            def _finalize_final_module(self) -> None:
                self._finalized = True

            def get_pointer_to_function(self, name: str) -> int:
                return 0

        codegen = self.state.targetctx.codegen()
        self.state.library = UnassembledLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)
