"""Numba kernels, compiled once and kept on disk.

Numba watches only a kernel's own file, though its callees are compiled into it. So the name under
which it is kept carries a hash of every file that holds kernels. A damaged entry is compiled again.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.sigutils import normalize_signature

_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
_KERNELS = hashlib.sha256(b"".join(text for text in _SOURCES if b"inference.jit" in text)).hexdigest()[:12]
CODE_HASH = hashlib.sha256(b"".join(_SOURCES)).hexdigest()


class _Cache(FunctionCache):
    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:
            self.flush()
            return None


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    function.__qualname__ += f"_{_KERNELS}"
    compiled._cache = _Cache(function)
    return compiled


def jit(*fastmath: str) -> Callable[[Callable[..., Any]], Any]:
    """A decorator, with these of LLVM's licences to rearrange arithmetic."""
    compile_ = numba.njit(nogil=True, error_model="numpy", fastmath=set(fastmath))
    return lambda function: _cached(compile_(function), function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """The function, for C to call."""
    compiled = _cached(CFunc(function, normalize_signature(signature), {}, {"error_model": "numpy"}), function)
    compiled.compile()
    return compiled


kernel = jit()
