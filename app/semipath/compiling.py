"""Kernels: plain Python while their work is small, and machine code once it repays Numba's seconds.

The machine code is kept on disk for the next process.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property, wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar, ParamSpec, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, register_jitable

from semipath import kernel_cache, uncompiled
from semipath.arrays import Array, StopFlag
from semipath.control import compiling
from semipath.errors import SetupError

P = ParamSpec("P")
R = TypeVar("R")

# Without Numba's runtime nothing counts references, so passing an array to a routine is free.
NO_RUNTIME = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Work is small while its arrays are, and while a kernel has taken only this long over it in all.
_SMALL_BYTES = 1 << 23
UNCOMPILED_SECONDS = 2.0
_SMALL_GRAPH = 3000
dispatchers: list[Any] = []
_callers: set[type] = set()


class _RoutineLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a routine for linking into kernels, without the machine code of its own that nothing would call.

    It is still optimised alone first. Leaving that to the kernel compiles sooner, but slowed a search by a tenth.
    """

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Numba's way to point the machine code at Python objects. A routine has neither."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _RoutineCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


# Numba's options for a routine: one that kernels call, and one that is written into them.
CALLED = NO_RUNTIME | {"pipeline_class": _RoutineCompiler}
INLINED = CALLED | {"forceinline": True}


class Interpreted:
    """A kernel whose first argument is one of these always runs as plain Python."""


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """An entry point into compiled code. It releases the GIL and cannot allocate: pass it scratch space.

    It writes only to the arrays among its arguments, and polls `stopped` in any loop that is not linear.
    """
    return _entry_point(function, function)


def vectorised_as(plain: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """`kernel`, for one whose work is great even on a small graph. Uncompiled, `plain` does it with NumPy."""
    return lambda function: _entry_point(function, plain)


def pointer_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that writes through addresses. A run of it cannot be undone, so it is compiled at once."""
    return _entry_point(function, None)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """A part of kernels: inlined when they are compiled, plain Python when they are not."""
    kernel_cache.note_source(function)
    return cast(Callable[P, R], register_jitable(**INLINED)(function))


def primitive(plain: Callable[..., Any], **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, with the function that stands for it in plain Python."""

    def decorate(definition: Callable[..., Any]) -> Any:
        made = intrinsic(**options)(definition) if options else intrinsic(definition)
        made.__class__ = type("Primitive", (type(made),), {"__call__": staticmethod(plain)})
        return made

    return decorate


class Callee:
    """A kernel of whole numbers that others call by address, so that they do not compile it again.

    A type of tuple that leads a kernel to one is marked with `calls_by_address`.
    """

    plain: ClassVar[dict[int, Callable[..., None]]] = {}
    """By all that a slot has held: a negative number, and then the address of machine code.

    Plain Python never calls that code, which might call a callee that is still being compiled.
    """
    _waiting: ClassVar[list["Callee"]] = []
    _has_compiled_callers = False

    def __init__(self, function: Callable[..., None]) -> None:
        kernel_cache.note_source(function)
        self._function = function
        self._slot = np.array([~len(Callee.plain)], np.int64)
        Callee.plain[self._slot.item()] = function

    @cached_property
    def slot(self) -> int:
        """The address of the word that holds its address."""
        Callee._waiting.append(self)
        if Callee._has_compiled_callers or _is_eager():
            Callee.compile_all()
        return int(self._slot.ctypes.data)

    @staticmethod
    def compile_all() -> None:
        with compiling(), global_compiler_lock:
            Callee._has_compiled_callers = True
            while Callee._waiting:
                callee = Callee._waiting[0]
                folder = kernel_cache.folder_for(callee._function)
                dispatcher = _dispatcher(callee._function, folder, is_called_by_address=True)
                arguments = (numba.int64,) * callee._function.__code__.co_argcount
                dispatcher.compile(arguments)
                code = dispatcher.overloads[arguments]
                address = code.library.get_pointer_to_function(code.fndesc.llvm_cfunc_wrapper_name)
                Callee.plain[address] = callee._function
                callee._slot[0] = address
                del Callee._waiting[0]


def calls_by_address(kind: type[R]) -> type[R]:
    _callers.add(kind)
    return kind


class _Eagerness(threading.local):
    """`is_warming` is a thread's own, and the others are the whole process's."""

    is_on = asks_once = is_warming = False


_eagerness = _Eagerness()


def note_graph(relationships: int) -> None:
    """A program that holds a graph of some size will ask again and again, so compiling will pay."""
    if relationships > _SMALL_GRAPH and not _Eagerness.asks_once:
        _Eagerness.is_on = True


def note_single_question() -> None:
    """For a command, where nothing comes after the question to repay compiling."""
    _Eagerness.asks_once = True


@contextmanager
def eagerly() -> Iterator[None]:
    """On this thread, compile each kernel however small its work."""
    _eagerness.is_warming = True
    try:
        yield
    finally:
        _eagerness.is_warming = False


def _is_eager() -> bool:
    setting = os.environ.get("SEMIPATH_COMPILE") or "auto"
    if setting not in ("auto", "always"):
        raise SetupError(f"SEMIPATH_COMPILE is {setting!r}. Set it to auto or always.")
    return _eagerness.is_on or _eagerness.is_warming or setting == "always"


def stopped(stop: StopFlag) -> bool:
    uncompiled.poll(stop)
    return bool(stop[0])


@intrinsic  # type: ignore[untyped-decorator]
def _load_afresh(typing_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(address, "monotonic", 1)

    return numba.uint8(flag), generate


@overload(stopped, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_stopped(stop: Any) -> Any:
    # A plain read could be hoisted out of the loop that polls it.
    return lambda stop: _load_afresh(stop) != 0


def natural(number: int) -> int:
    """A number known to lie in [0, 2^31), so that compiled code skips Python's rules for negative ones."""
    return number


@overload(natural, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_natural(number: Any) -> Any:
    return lambda number: number & 0x7FFFFFFF


def unsigned(number: int) -> int:
    """A number known to lie in [0, 2^32), of the type that compiled code reads from an array of such."""
    return number


@overload(unsigned, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_unsigned(number: Any) -> Any:
    return lambda number: np.uint32(number)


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


@overload(prefetch, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_prefetch(values: Any, row: Any) -> Any:
    return lambda values, row: _prefetch_row(values, row)


def compilations() -> int:
    """How many kernels this process compiled for want of a cached copy."""
    return sum(sum(dispatcher.stats.cache_misses.values()) for dispatcher in dispatchers)


def _entry_point(function: Callable[P, R], plain: Callable[..., Any] | None) -> Callable[P, R]:
    own = _Kernel(function, plain)
    ready = own.ready

    @wraps(function)
    def run(*arguments: Any) -> Any:
        # These two tell a kernel's variants apart: a semiring's form, and an algorithm's scratch space.
        variant = type(arguments[0]), type(arguments[len(arguments) > 1])
        if compiled := ready.get(variant):
            return compiled(*arguments)
        if isinstance(arguments[0], Interpreted):
            return own.function(*arguments)
        return own.run(variant, arguments)

    return cast(Callable[P, R], run)


class _Kernel:
    def __init__(self, function: Callable[..., Any], plain: Callable[..., Any] | None) -> None:
        kernel_cache.note_source(function)
        self.function, self.plain = function, plain
        self.ready: dict[object, Callable[..., Any]] = {}
        self._seconds_left: dict[object, float] = {}

    def run(self, variant: object, arguments: Sequence[Any]) -> Any:
        if self.plain is not None and uncompiled.is_under_way():
            return uncompiled.run(self.plain, arguments)
        if self.plain is not None and not _is_eager():
            with uncompiled.one_at_a_time, suppress(uncompiled.GivenUp):
                if (seconds := self._allowance(variant, arguments)) > 0:
                    self._seconds_left[variant], started = 0, time.perf_counter()
                    result = uncompiled.attempt(self.plain, arguments, seconds)
                    self._seconds_left[variant] = seconds - (time.perf_counter() - started)
                    return result
        return self._compile_and_run(variant, arguments)

    def _allowance(self, variant: object, arguments: Sequence[Any]) -> float:
        if variant not in self._seconds_left:
            is_on_disk = kernel_cache.mark_for(self.function, arguments).exists()
            self._seconds_left[variant] = 0 if is_on_disk else UNCOMPILED_SECONDS
        if sum(array.nbytes for array in uncompiled.arrays_in(arguments)) > _SMALL_BYTES:
            self._seconds_left[variant] = 0
        return self._seconds_left[variant]

    def _compile_and_run(self, variant: object, arguments: Sequence[Any]) -> Any:
        if any(type(part) in _callers for part in uncompiled.parts_of(arguments)):
            Callee.compile_all()
        # A warm-up shares no arrays, so small work may go on uncompiled beside it.
        if not _eagerness.is_warming:
            self._end_uncompiled_runs(variant)
        compiled = _dispatcher(self.function, kernel_cache.folder_for(self.function, arguments))
        result = compiled(*arguments)
        with suppress(OSError):
            kernel_cache.mark_for(self.function, arguments).touch()
        self._end_uncompiled_runs(variant)
        self.ready[variant] = compiled
        return result

    def _end_uncompiled_runs(self, variant: object) -> None:
        """Undoing one would also undo what compiled code has written to a shared array meanwhile."""
        with uncompiled.one_at_a_time:
            self._seconds_left[variant] = 0


@cache
def _dispatcher(function: Callable[..., Any], folder: Path, is_called_by_address: bool = False) -> Any:
    options, config = NO_RUNTIME | {"no_cfunc_wrapper": not is_called_by_address}, numba.config
    with compiling(), global_compiler_lock:
        # Numba reads these settings as it decorates. They are put back for the user's own functions.
        own_settings = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), "semipath.kernel_cache.Locator"
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **options)(function)
        finally:
            config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = own_settings
    unlocked_compile = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Two processes that save at once can file one signature's code under another's name.
        with compiling(), global_compiler_lock, FileLock(folder / f"{function.__name__}.lock"):
            return unlocked_compile(signature)

    dispatcher.compile = compile_alone
    dispatchers.append(dispatcher)
    return dispatcher
