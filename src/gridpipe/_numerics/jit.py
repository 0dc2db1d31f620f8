"""Compile numba kernels with a cache that survives read-only installs and parallel jobs.

That, and compiling quickly, takes numba's internals. Where they may differ from the tested ones, kernels are
plain `numba.njit` functions with no cache.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from gridpipe._numerics.kernel_cache import cache_folder, digest

# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
#: The oldest and the newest release of numba whose internals were tested.
_TESTED = ((0, 61), (0, 68))
_PRIVATE_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
_held: set[str] = set()


def _has_known_internals() -> bool:
    release = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))
    if not _TESTED[0] <= release <= _TESTED[1]:
        return False
    try:
        from numba.core.compiler_lock import global_compiler_lock

        probe: Any = numba.njit(lambda: None)
        inspect.signature(probe.get_call_template).bind((), {})
        inspect.signature(probe.compile).bind(())
        return (
            all(hasattr(probe.targetdescr.options, name) for name in _PRIVATE_OPTIONS)
            and hasattr(global_compiler_lock, "__enter__")
            and hasattr(numba.config, "CACHE_DIR")
            and hasattr(numba.types, "unliteral")
        )
    except (ImportError, AttributeError, TypeError):
        return False


@cache
def _uses_internals() -> bool:
    if _has_known_internals():
        return True
    # With NUMBA_DISABLE_JIT there are no dispatchers, and nothing to cache.
    if not getattr(numba.config, "DISABLE_JIT", False):
        warnings.warn(
            f"gridpipe cannot cache its kernels with numba {numba.__version__}, so each process compiles "
            "them again, which is slower. Install a tested version: "
            f"pip install 'numba=={'.'.join(map(str, _TESTED[1]))}.*'.",
            RuntimeWarning,
            stacklevel=1,
        )
    return False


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
    # Or a kernel would take these from whichever kernel first calls it.
    options = {"error_model": "numpy", "fastmath": False, "forceinline": False, **options}
    if not _uses_internals():
        public = {name: value for name, value in options.items() if name not in _PRIVATE_OPTIONS}
        return numba.njit(**public)(function)
    options["no_cfunc_wrapper"] = True  # Only Python and other kernels call these.
    dispatcher: Any = numba.njit(**options)(function)
    template_for = dispatcher.get_call_template
    # Or numba compiles a callee again for each constant that is passed to it.
    dispatcher.get_call_template = lambda arguments, named: template_for(
        tuple(map(numba.types.unliteral, arguments)), named
    )
    return dispatcher


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if not _uses_internals():
        # numba's own cache would miss an edit of `lanes`, and parallel jobs could corrupt it.
        return _njit(function, nogil=True, **options)
    from numba.core.compiler_lock import global_compiler_lock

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
