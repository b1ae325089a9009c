"""A prefetch instruction, for loops that write to more places than the processor can foresee."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

# Two cache lines of 64 bytes: a loop that writes on from the index will soon get there.
_BYTES_AHEAD = 128

# The arguments of LLVM's `llvm.prefetch`, after the address.
_FOR_WRITING = 1
_KEEP_IN_NEAREST_CACHE = 3
_DATA_CACHE = 1


@intrinsic
def prefetch_past(typing: Any, array: Any, index: Any) -> Any:
    """Starts to load into the cache what lies a little past `array[index]`, to be written soon.

    Compiled code calls it as `prefetch_past(array, index)`. It is harmless past the array's end.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, index_value = values
        int32 = ir.IntType(32)
        byte_pointer = ir.IntType(8).as_pointer()

        data = context.make_array(array)(context, builder, array_value).data
        element = builder.bitcast(builder.gep(data, [index_value]), byte_pointer)
        address = builder.gep(element, [int32(_BYTES_AHEAD)])

        function_type = ir.FunctionType(ir.VoidType(), [byte_pointer, int32, int32, int32])
        prefetch = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        options = [int32(_FOR_WRITING), int32(_KEEP_IN_NEAREST_CACHE), int32(_DATA_CACHE)]
        builder.call(prefetch, [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.uint64), lower
