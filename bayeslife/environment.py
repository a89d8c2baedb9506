"""What the process is allowed: compiled code, a home folder, and characters on its output."""

from __future__ import annotations

import os
import sys
from functools import cache
from importlib import import_module

_NO_EXECUTABLE_MEMORY = (
    "PyMC cannot run here: this process may not allocate executable memory, as under SELinux or "
    "systemd's MemoryDenyWriteExecute. Lift that restriction, or fit by maximum likelihood, which "
    "needs none."
)
_NO_HOME = (
    "PyMC cannot run here: it and ArviZ keep files in the home folder, and this user has none that "
    "can be written. Set HOME to any writable folder, or fit by maximum likelihood, which needs "
    "none."
)
_SPELLED = {"χ": "chi", "²": "^2", "½": "1/2", "×": "x", "–": "-", "±": "+/-", "∕": "/"}
"""The library's own symbols, for outputs that lack them."""


class UnavailableError(OSError):
    """PyMC cannot run in this process."""


@cache
def _has_executable_memory() -> bool:
    from llvmlite import binding

    try:
        binding.check_jit_execution()
    except OSError:
        return False
    return True


def may_compile() -> bool:
    """Whether formulas may become native code in memory. If not, they run on NumPy."""
    return os.environ.get("BAYESLIFE_NO_JIT", "") in ("", "0") and _has_executable_memory()


def require_pymc() -> None:
    """Import PyMC, or say in words what in the surroundings prevents it."""
    if not _has_executable_memory():
        raise UnavailableError(_NO_EXECUTABLE_MEMORY)
    try:
        for module in ("arviz", "pymc", "pytensor.link.numba.dispatch.basic"):
            import_module(module)
    except (OSError, RuntimeError, ValueError) as error:
        if os.path.isdir(home := os.path.expanduser("~")) and os.access(home, os.W_OK):
            raise
        raise UnavailableError(_NO_HOME) from error


def hide_unusable_numba() -> None:
    """xarray may load Numba by way of Dask, which allows only for its being absent."""
    if "numba" not in sys.modules and not _has_executable_memory():
        sys.modules["numba"] = None  # type: ignore[assignment]


def printable(text: str) -> str:
    """Text that standard output can encode. What a code page lacks is spelled out or escaped."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    escapes = {x: x.encode(encoding, "backslashreplace").decode(encoding) for x in set(text)}
    return text.translate({ord(x): _SPELLED.get(x, e) for x, e in escapes.items() if e != x})
