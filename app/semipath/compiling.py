"""Compiles kernels with Numba, and keeps their machine code on disk for the next process."""

import hashlib
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, register_jitable

from semipath.arrays import Array, StopFlag
from semipath.folders import cache_home

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without Numba's runtime nothing counts references, so passing an array to a routine is free.
NO_RUNTIME = {"_nrt": False, **_OPTIONS}

_LAYERS = (
    "semirings",
    "expressions",
    "graph",
    "algorithms",
    "datalog",
    "probability",
    "guided",
    "modes",
    "engine",
    "formats",
    "store",
)
_dispatchers: list[Any] = []


class Interpreted:
    """A kernel whose first argument is one of these runs as plain Python."""


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """An entry point into compiled code. It releases the GIL and cannot allocate: pass it scratch space."""
    return _entry_point(function, NO_RUNTIME)


def allocating_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that may create and return arrays."""
    return _entry_point(function, _OPTIONS)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """A part of kernels: inlined when they are compiled, plain Python when they are not."""
    return cast(Callable[P, R], register_jitable(forceinline=True, **NO_RUNTIME)(function))


def address_of(function: Callable[..., None]) -> int:
    """Of a kernel of whole numbers, as a C function. Kernels that call it by address do not compile it again."""
    dispatcher = _dispatcher(function, NO_RUNTIME | {"no_cfunc_wrapper": False})
    arguments = (numba.int64,) * function.__code__.co_argcount
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))


def stopped(stop: StopFlag) -> bool:
    return bool(stop[0])


@intrinsic  # type: ignore[untyped-decorator]
def _load_afresh(typing_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(address, "monotonic", 1)

    return numba.uint8(flag), generate


@overload(stopped, jit_options={"forceinline": True, **NO_RUNTIME}, strict=False)  # type: ignore[untyped-decorator]
def _compiled_stopped(stop: Any) -> Any:
    # A plain read could be hoisted out of the loop that polls it.
    return lambda stop: _load_afresh(stop) != 0


def natural(number: int) -> int:
    """A number known to lie in [0, 2^31), so that compiled code skips Python's rules for negative ones."""
    return number


@overload(natural, jit_options={"forceinline": True, **NO_RUNTIME}, strict=False)  # type: ignore[untyped-decorator]
def _compiled_natural(number: Any) -> Any:
    return lambda number: number & 0x7FFFFFFF


def prefetch(values: Array, row: int) -> None:
    """Start loading a row that will be read soon. It may lie past the end."""


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch_row(typing_context: Any, values: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(values)(context, builder, arguments[0])
        offset = builder.mul(
            context.cast(builder, arguments[1], row, numba.intp), builder.extract_value(array.strides, 0)
        )
        address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        for_reading, keep_in_all_caches, is_data = map(cgutils.int32_t, (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, keep_in_all_caches, is_data])
        return context.get_dummy_value()

    return numba.void(values, row), generate


@overload(prefetch, jit_options={"forceinline": True, **NO_RUNTIME}, strict=False)  # type: ignore[untyped-decorator]
def _compiled_prefetch(values: Any, row: Any) -> Any:
    return lambda values, row: _prefetch_row(values, row)


def compilations() -> int:
    """How many kernels this process compiled for want of a cached copy."""
    return sum(sum(dispatcher.stats.cache_misses.values()) for dispatcher in _dispatchers)


def _entry_point(function: Callable[P, R], options: dict[str, Any]) -> Callable[P, R]:
    compiled: Any = None

    @wraps(function)
    def run(*arguments: P.args, **keywords: P.kwargs) -> R:
        nonlocal compiled
        if isinstance(arguments[0], Interpreted):
            return function(*arguments, **keywords)
        if compiled is None:
            compiled = _dispatcher(function, options)
        return compiled(*arguments, **keywords)  # type: ignore[no-any-return]

    return run


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    folder = _cache_folder(function.__module__.split(".")[1])
    with global_compiler_lock:
        # Numba reads this setting as it decorates; the user's own functions keep their folder.
        own_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = own_setting
    unlocked_compile = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Two processes that save at once can file one signature's code under another's name.
        with global_compiler_lock, FileLock(folder / f"{function.__name__}.lock"):
            return unlocked_compile(signature)

    dispatcher.compile = compile_alone
    _dispatchers.append(dispatcher)
    return dispatcher


@cache
def _cache_folder(layer: str) -> Path:
    """Numba watches only a kernel's own file, so name the folder after every source that it can inline."""
    package = Path(__file__).parent
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for name in _LAYERS[: _LAYERS.index(layer) + 1]:
        for path in sorted((package / name).rglob("*.py")):
            source = path.read_bytes()
            # The places in a descriptor are compiled into the kernels that read it.
            if b"semipath.compiling" in source or path.name in ("layout.py", "step_table.py"):
                digest.update(source)
    folder = cache_home() / "kernels" / f"{layer}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="semipath-kernels-"))
    return folder
