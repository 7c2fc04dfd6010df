"""Shortens the start of a command that answers one question and ends."""

import gc
import sys
from importlib import import_module
from importlib.abc import MetaPathFinder

# PyArrow and Numba load these on their first use, if they are installed, only to learn that they are.
_UNUSED = ("pandas", "scipy.linalg")


class _Hiding(MetaPathFinder):
    def find_spec(self, name: str, *where: object, **details: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(name, name=name)


def load_libraries(with_compiler: bool) -> None:
    if any(name in sys.modules for name in ("pyarrow", "numba")):
        return
    gc.disable()
    sys.meta_path.insert(0, hiding := _Hiding())
    try:
        import_module("pyarrow").array([0])
        if with_compiler:
            import_module("numba.np.arraymath")
    finally:
        sys.meta_path.remove(hiding)
        # Nothing loaded so far will ever be garbage.
        gc.freeze()
        gc.enable()
