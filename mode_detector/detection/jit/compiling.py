"""Compiles kernels with numba, and keeps them in its cache where there is one."""

import functools
import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from mode_detector.base.errors import InputWarning, MissingDependency

try:
    import numba
except ImportError as error:
    raise MissingDependency(f"numba cannot be imported ({error}). Run: pip install --upgrade numba") from error
except AttributeError as error:
    if "coverage" not in str(error):
        raise
    raise MissingDependency(
        "numba cannot be imported beside a `coverage` package older than 7.6.1. "
        "Run: pip install --upgrade 'coverage>=7.6.1'"
    ) from error

from numba.core.event import Listener, install_listener
from numba.extending import register_jitable

from mode_detector.detection.jit.cache_key import cache_key
from mode_detector.detection.jit.optimise_once import private_options

Function = TypeVar("Function", bound=Callable[..., Any])

# Of the fast-math flags only fused multiply-add is on: the others would drop NaN checks or reorder stable sums.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


def jitted(function: Function) -> Function:
    """Let kernels call `function`. From Python it stays a plain function."""
    return register_jitable(**_OPTIONS, **private_options())(function)


def included(function: Function) -> Function:
    """Like `jitted`, without reference counting: for a function that neither allocates nor returns an array."""
    return register_jitable(**_OPTIONS, **private_options(count_references=False))(function)


def inlined(function: Function) -> Function:
    """Like `jitted`, and copied into each caller, so that the caller's constant sizes unroll its loops."""
    return register_jitable(forceinline=True, **_OPTIONS, **private_options())(function)


@functools.cache
def compile_kernel(advance: Callable[[Any], None], variant: str = "") -> Any:
    """Compile a method's `advance(workspace)`, and return an object whose `address` is the machine code's.

    `variant` tells apart closures of one function. A kernel cannot raise: an exception in it is printed and lost.
    """
    signature = numba.void(numba.types.CPointer(numba.float64))
    return _compile(numba.cfunc, signature, advance, variant)


def compile_function(function: Callable[..., Any], signature: Any, *, nogil: bool = False) -> Any:
    """Compile a function that Python calls, for one signature only. With `nogil` other threads run meanwhile."""
    return _compile(functools.partial(numba.njit, nogil=nogil), signature, function, "")


@contextmanager
def before_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, as soon as something within has to be compiled rather than read from the cache."""
    once = functools.cache(announce)

    class Announcer(Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            once()

        def on_end(self, _event: object) -> None:
            pass

    with install_listener("numba:run_pass", Announcer()):
        yield


def _compile(decorator: Any, signature: Any, function: Callable[..., Any], variant: str) -> Any:
    function.__qualname__ = f"{function.__name__}_{variant}_{cache_key(function)}"
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and collections would walk them again and again
    try:
        return _compile_cached(decorator(signature, cache=True, **_OPTIONS), function)
    except (RuntimeError, OSError) as error:
        if isinstance(error, RuntimeError) and "cannot cache" not in str(error):
            raise
        _warn_of_no_cache()
        return decorator(signature, **_OPTIONS)(function)
    finally:
        if collecting:
            gc.enable()


def _compile_cached(compiler: Callable[[Any], Any], function: Callable[..., Any]) -> Any:
    try:
        return compiler(function)
    except (numba.NumbaError, OSError):
        raise
    except Exception:  # unpickling a damaged file can raise almost anything; any other fault comes again below
        numba.njit(cache=True)(function).recompile()  # with no signature yet, this only empties the function's cache
    compiled = compiler(function)
    _warn_of_damaged_cache()
    return compiled


@functools.cache
def _warn_of_damaged_cache() -> None:
    text = "A file in numba's cache is damaged, as after a power loss. The detector is compiled anew."
    warnings.warn(text, InputWarning, stacklevel=1)


@functools.cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "No folder is writable for numba's cache, so the detector is compiled at every start. "
        "Set NUMBA_CACHE_DIR to a writable folder.",
        InputWarning,
        stacklevel=1,
    )
