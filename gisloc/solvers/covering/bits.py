"""What the covering kernels share: their compiler settings, and the processor's bit instructions."""

from typing import Any

from numba import njit, types
from numba.extending import intrinsic

# These kernels allocate nothing. Counting references to the arrays of their named tuples would cost
# more than the work itself.
kernel: Any = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
step: Any = njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""For the parts of a kernel, which Python never calls."""


@intrinsic
def lowest_bit(_context: Any, _word: Any) -> Any:
    """The position of the lowest 1 in a word that has one."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.uint64(types.uint64), generate


@intrinsic
def bit_count(_context: Any, _word: Any) -> Any:
    """How many 1s a word has."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate
