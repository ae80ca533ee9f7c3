"""Kernel helpers that are optimised once, as part of the kernel.

numba optimises each function together with all that it calls, and makes machine code of it, so a helper at the end of
a chain of four calls is compiled five times. That more than doubles a large kernel's compile time.
"""

from types import SimpleNamespace
from typing import Any

from mode_detector.methods.compiling import Function, numba

from numba.core import codegen, compiler  # isort: skip  (`compiling` explains a failed import of numba)

_HOOKS = ("_optimize_final_module", "_finalize_final_module")


class _Unfinished(codegen.JITCodeLibrary):
    """LLVM code that can be linked into a kernel, but not run."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        if all(hasattr(codegen.JITCodeLibrary, hook) for hook in _HOOKS):  # they are private, and may change
            self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def included(function: Function) -> Function:
    """Like `jitted`, for a function that neither allocates nor returns an array."""
    options = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}
    return numba.extending.register_jitable(pipeline_class=_Compiler, **options)(function)  # type: ignore[no-any-return]
