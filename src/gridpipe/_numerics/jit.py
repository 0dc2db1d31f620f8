"""Compile numba kernels with a cache that survives read-only installs and parallel jobs."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from gridpipe._numerics.kernel_cache import cache_folder, digest

# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
_held: set[str] = set()


@contextmanager
def _exclusive(module: str) -> Iterator[None]:
    """numba's cache index is not safe against two writers, so a second job waits and then loads."""
    with ExitStack() as stack:
        if module not in _held:
            _held.add(module)
            stack.callback(_held.remove, module)
            # The system frees this lock when a job is killed. Some file systems have no locks.
            with suppress(ImportError, OSError):
                import fcntl

                fcntl.flock(stack.enter_context((cache_folder() / f"{module}.lock").open("a")), fcntl.LOCK_EX)
        yield


def _njit(function: Callable[..., Any], **options: Any) -> Any:
    options["no_cfunc_wrapper"] = True  # Only Python and other kernels call these.
    # Or a kernel would take these from whichever kernel first calls it.
    options = {"fastmath": False, "forceinline": False} | options
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    template_for = dispatcher.get_call_template
    # Or numba compiles a callee again for each constant that is passed to it.
    dispatcher.get_call_template = lambda arguments, named: template_for(
        tuple(map(numba.types.unliteral, arguments)), named
    )
    return dispatcher


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    # numba writes its index before the code. Killed in between, it would later load an older version's code.
    folder = cache_folder() / digest(Path(inspect.getfile(function)))
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        dispatcher = _njit(function, cache=True, nogil=True, **options)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]

    unlocked = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        with global_compiler_lock, _exclusive(function.__module__):
            return unlocked(signature)

    dispatcher.compile = compile_alone
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with strict arithmetic. A kernel may call kernels of its own file and `lanes` only."""
    return _compile(function)


def fast_kernel(function: Callable[..., Any]) -> Any:
    """Like `kernel`, and the compiler may reorder floating-point sums.

    Callers get their own copy. A shared one is optimised once more on its way through the cache, so a first
    run would differ from later ones in the last digits.
    """
    return _compile(function, fastmath=_FAST_MATH, forceinline=True)


def lane_kernel(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for one that makes no arrays. It counts no references, which compiles faster."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A step of a `lane_kernel`. Python cannot call it, which spares compiling the way in."""
    return _njit(function, _nrt=False, no_cpython_wrapper=True)


def fast_inner_kernel(function: Callable[..., Any]) -> Any:
    """An `inner_kernel` with the arithmetic of a `fast_kernel`."""
    return _njit(function, _nrt=False, no_cpython_wrapper=True, fastmath=_FAST_MATH, forceinline=True)
