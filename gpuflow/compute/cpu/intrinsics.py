"""Instructions that Numba has no name for. They are plain LLVM, so they work on any processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start loading the element at a flat index. A hint only: any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, signature.args[0], *arguments), cgutils.voidptr_t
        )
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


def _flags_as_bits(_context: Any, flags: Any, start: Any, stop: Any) -> Any:
    """The 64 bytes from `start` as one word: a bit for each that is before `stop` and not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        address = builder.bitcast(
            _address(context, builder, signature.args[0], *arguments[:2]), vector.as_pointer()
        )
        are_set = builder.icmp_unsigned("!=", builder.load(address, align=1), vector(None))
        word, wanted = ir.IntType(64), builder.sub(arguments[2], arguments[1])
        first_few = builder.not_(builder.shl(word(-1), wanted))
        mask = builder.select(builder.icmp_signed("<", wanted, word(64)), first_few, word(-1))
        return builder.and_(builder.bitcast(are_set, word), mask)

    return types.int64(flags, types.int64, types.int64), generate


def _lowest_bit(_context: Any, word: Any) -> Any:
    """The place of the lowest set bit."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


def _add_four(_context: Any, totals: Any, start: Any, values: Any, first: Any) -> Any:
    """totals[start : start + 4] += values[first : first + 4], for int64 and int32, as one vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        wide, narrow = (ir.VectorType(ir.IntType(bits), 4) for bits in (64, 32))
        target = builder.bitcast(
            _address(context, builder, signature.args[0], *arguments[:2]), wide.as_pointer()
        )
        source = builder.bitcast(
            _address(context, builder, signature.args[2], *arguments[2:]), narrow.as_pointer()
        )
        added = builder.add(builder.load(target, align=8), builder.sext(builder.load(source, align=4), wide))
        builder.store(added, target, align=8)

    return types.void(totals, types.int64, values, types.int64), generate


def _on_stack(_context: Any, dtype: Any, length: Any) -> Any:
    """An array that is not cleared and ends with its function. `length` must be a constant.

    The compiler can see that it overlaps nothing, which lets it vectorise loops that fill several.
    """
    if not isinstance(length, types.IntegerLiteral):
        return None
    result = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        element = context.get_data_type(result.dtype)
        size, count = (
            cgutils.intp_t(value) for value in (context.get_abi_sizeof(element), length.literal_value)
        )
        array = context.make_array(result)(context, builder)
        data = cgutils.alloca_once(builder, element, size=count)
        data.align = 64
        context.populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return result(dtype, length), generate


on_stack: Callable[[Any, int], Any] = intrinsic(prefer_literal=True)(_on_stack)
add_four: Callable[[Any, Any, Any, Any], None] = intrinsic(_add_four)
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
pick: Callable[[Any, Any, Any], Any] = intrinsic(_pick)
flags_as_bits: Callable[[Any, int, int], int] = intrinsic(_flags_as_bits)
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)
