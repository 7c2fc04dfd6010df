"""Where a kernel's machine code is kept on disk.

Numba watches only a kernel's own file, though it compiles in routines and constants from many others. So each
kernel's folder is named after a digest of all that can be compiled into it.
"""

import hashlib
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import UserProvidedCacheLocator

from semipath.folders import cache_home
from semipath.uncompiled import parts_of

_PACKAGE = Path(__file__).parent


class Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Leaves the source's path out of the cache's, so that installs of one release share their kernels."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""


def note_source(function: Any) -> None:
    """Reads its source as it is imported, or a process that outlives an upgrade would file old code as new."""
    _sources_of_forms()
    if _is_ours(function.__module__):
        _source(function.__module__)


def folder_for(function: Any, arguments: Sequence[object] = ()) -> Path:
    """The methods of the tuples among `arguments` are compiled in too."""
    modules = {type(part).__module__ for part in parts_of(arguments) if isinstance(part, tuple)}
    return _folder(function.__module__, frozenset(filter(_is_ours, modules)))


def mark_for(function: Any, arguments: Sequence[object]) -> Path:
    """A file that says that code for such arguments is on disk. Asking Numba would start its compiler."""
    signature = f"{function.__module__} {numba.typeof(tuple(arguments))}"
    name = f"{function.__name__}-{hashlib.sha256(signature.encode()).hexdigest()[:16]}.ready"
    return folder_for(function, arguments) / name


@cache
def _folder(module: str, others: frozenset[str]) -> Path:
    digest = hashlib.sha256(_sources_of_forms())
    for name in sorted(_compiled_with({module, *others})):
        digest.update(_fingerprint(name))
    folder = cache_home() / "kernels" / f"{module.rpartition('.')[2]}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="semipath-kernels-"))
    return folder


@cache
def _sources_of_forms() -> bytes:
    """One form may wrap any other, and Numba finds its methods by class, so no import leads to them."""
    sources = (path.read_bytes() for path in sorted((_PACKAGE / "semirings").glob("*.py")))
    return b"".join(source for source in sources if _holds_kernel_code(source))


def _holds_kernel_code(source: bytes) -> bool:
    return b"semipath.compiling" in source or b"numba" in source


def _is_ours(module: object) -> bool:
    return isinstance(module, str) and module.startswith("semipath.")


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


def _compiled_with(modules: set[str]) -> set[str]:
    """These modules, and all with kernel code that they import from."""
    waiting = list(modules)
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
            if _is_ours(name) and name not in modules and _holds_kernel_code(_source(name)):
                modules.add(name)
                waiting.append(name)
    return modules


@cache
def _fingerprint(module: str) -> bytes:
    return hashlib.sha256(_source(module) + repr(sorted(_constants(sys.modules[module]))).encode()).digest()


def _constants(module: ModuleType, is_imported: bool = False) -> Iterator[tuple[str, str]]:
    """The values that its kernels can read, wherever those were defined, and the fields of its tuples."""
    for name, value in list(vars(module).items()):
        if isinstance(value, ModuleType):
            if _is_ours(value.__name__) and not is_imported:
                yield name, repr(sorted(_constants(value, is_imported=True)))
        elif isinstance(value, type) and issubclass(value, tuple):
            yield name, repr(getattr(value, "_fields", ()))
        elif name.isupper() and _is_plain(value):
            yield name, repr(value.tolist() if isinstance(value, np.ndarray) else value)


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | complex | str | bytes | np.generic | np.ndarray | np.dtype)
