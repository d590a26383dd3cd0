"""Numba, as every compiled loop uses it. Sums may be regrouped for vector instructions, and there is no NaN."""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite.ir import FunctionType
from numba import njit, types
from numba.extending import intrinsic

Builtin = Callable[..., Any]
_compiler = partial(njit, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"}, error_model="numpy")


def compiled(function: Builtin) -> Builtin:
    try:
        return _compiler(cache=True)(function)
    except RuntimeError:  # There is no folder to keep the machine code in, so each process compiles it anew.
        return _compiler(function)


def _smaller(_: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        minimum = builder.module.declare_intrinsic("llvm.minnum", [kind], FunctionType(kind, [kind, kind]))
        return builder.call(minimum, values, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


def _use_widest_vectors(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.void(), emit


smaller: Builtin = intrinsic(_smaller)
"""`min` of two floats. Unlike Numba's own, it lets a loop that keeps a running minimum use vectors."""
use_widest_vectors: Builtin = intrinsic(_use_widest_vectors)
"""Lets the calling function use 512-bit vectors where the processor has them. LLVM stops at 256 on Intel."""
