"""Has a kernel's helpers optimised once, as part of the kernel.

numba optimises each function together with all that it calls, and makes machine code of it, so a helper at the end of
a chain of four calls is compiled five times. Skipping that takes private hooks, so it is done only on the releases of
numba for which it is known to work. On others the result is the same, and the first compile takes longer.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler

KNOWN_TO_WORK = (0, 59) <= numba.version_info.short <= (0, 68)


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


class DeferringCompiler(compiler.Compiler):
    """numba's usual pipeline, without the last steps."""

    def define_pipelines(self) -> Any:
        if KNOWN_TO_WORK:
            self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()
