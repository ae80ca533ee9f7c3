"""Has a kernel's helpers optimised once, as part of the kernel.

numba optimises each function together with all that it calls, and makes machine code of it, so a helper at the end of
a chain of four calls is compiled five times. Skipping that takes private hooks and options. They are all in this file,
and are used only on a release of numba for which they are known to work, and which has every one of them. On others
the result is the same, and the first compile takes longer.
"""

from types import SimpleNamespace
from typing import Any

import numba

KNOWN_TO_WORK = (0, 59), (0, 68)


def private_options(*, count_references: bool = True) -> dict[str, Any]:
    """Return the options for a helper that only kernels call; none on a numba with other internals."""
    if _COMPILER is None:
        return {}
    return {"pipeline_class": _COMPILER, "no_cfunc_wrapper": True} | ({} if count_references else {"_nrt": False})


def _deferring_compiler() -> type:
    """Raises ImportError or AttributeError if numba lacks a name that is relied on."""
    from numba.core import codegen, compiler, cpu

    class Unfinished(codegen.JITCodeLibrary):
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
            self.state.library = Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            return super().define_pipelines()

    relied_on = {
        codegen.JITCodeLibrary: "codegen get_pointer_to_function _ensure_finalized _optimize_final_module "
        "_finalize_final_module _finalized",
        compiler.Compiler: "define_pipelines",
        cpu.CPUContext: "codegen",
        cpu.CPUTargetOptions: "no_cfunc_wrapper _nrt",
    }
    for owner, names in relied_on.items():
        for name in names.split():
            getattr(owner, name)
    return DeferringCompiler


try:
    _COMPILER = _deferring_compiler() if KNOWN_TO_WORK[0] <= numba.version_info.short <= KNOWN_TO_WORK[1] else None
except (ImportError, AttributeError, TypeError):
    _COMPILER = None
