"""Instructions that Numba has no name for. They are plain LLVM, so they work on any processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start loading the element at a flat index. A hint only: any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # read, to level 2, data

    return types.void(array, types.int64), generate


def _pick(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false`, never compiled to a branch."""
    result = typing.unify_pairs(types.unliteral(if_true), types.unliteral(if_false))

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return result(types.boolean, result, result), generate


def _flags_as_bits(_context: Any, flags: Any, start: Any) -> Any:
    """The 64 bytes from `start` as one word, a bit for each that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        address = builder.bitcast(_address(context, builder, signature, arguments), vector.as_pointer())
        are_set = builder.icmp_unsigned("!=", builder.load(address, align=1), vector(None))
        return builder.bitcast(are_set, ir.IntType(64))

    return types.int64(flags, types.int64), generate


def _lowest_bit(_context: Any, word: Any) -> Any:
    """The place of the lowest set bit."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
pick: Callable[[Any, Any, Any], Any] = intrinsic(_pick)
flags_as_bits: Callable[[Any, int], int] = intrinsic(_flags_as_bits)
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)
