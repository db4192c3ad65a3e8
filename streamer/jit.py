"""How this package compiles its inner loops."""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk and without the GIL."""
    return _compile(function, fastmath=False)


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered, which lets them use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def compiled_for(signature: str) -> Callable[[Function], Function]:
    """As `compiled`, for these types alone. Otherwise numba compiles again for each constant that is passed."""

    def decorate(function: Function) -> Function:
        dispatcher: Any = compiled(function)
        if dispatcher is not function:
            dispatcher.compile(signature)
            dispatcher.disable_compile()
        return cast(Function, dispatcher)

    return decorate


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}
    try:
        dispatcher: Any = numba.jit(nopython=True, cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it can write to
        _warn_of_no_cache()
        return cast(Function, numba.jit(nopython=True, **options)(function))
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        # numba watches the function's own file, but compiles in its callees and constants from other files too.
        # It has no public way to widen that; tests/test_jit.py fails if this one stops working.
        stamp = _sources_digest(function.__module__, Path(function.__code__.co_filename))
        dispatcher._cache._cache_file._source_stamp = stamp
    return cast(Function, dispatcher)


@functools.cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "no folder can be written for the compiled code, so each start compiles again; name one in NUMBA_CACHE_DIR"
    )


@functools.cache
def _sources_digest(module: str, path: Path) -> str:
    """A hash of the module's source, and of all that it imports from its own package, directly or not."""
    package, root = module.partition(".")[0], path.parents[module.count(".")]
    found, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _read(root, package, file)[1]
    return hashlib.sha256(b"".join(_read(root, package, file)[0] for file in sorted(found))).hexdigest()


@functools.cache
def _read(root: Path, package: str, file: Path) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files of the package that its top-level imports name."""
    source, modules = file.read_bytes(), []
    for module, names in re.findall(rf"^from ({package}[\w.]*) import (\([^)]*\)|.*)", source.decode(), re.MULTILINE):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    paths = (root.joinpath(*module.split(".")).with_suffix(".py") for module in modules)
    return hashlib.sha256(source).digest(), [path for path in paths if path.is_file()]
