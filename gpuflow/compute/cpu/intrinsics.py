"""Instructions that Numba has no name for. They are plain LLVM, so they work on any processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Starts to load the element at a flat index. It is only a hint, so any index is safe."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # read, to level 2, data

    return types.void(array, types.int64), generate


def _pick(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Returns `if_true if condition else if_false`, and is never compiled to a branch."""
    result = typing.unify_pairs(types.unliteral(if_true), types.unliteral(if_false))

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return result(types.boolean, result, result), generate


def _flags_as_bits(_context: Any, flags: Any, start: Any, stop: Any) -> Any:
    """Packs the 64 bytes from `start` into a word: a bit for each that is before `stop` and not zero."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address, vector = _vector_at(context, builder, flags, arguments[0], arguments[1], 64)
        are_set = builder.icmp_unsigned("!=", builder.load(address, align=1), vector(None))
        word, wanted = ir.IntType(64), builder.sub(arguments[2], arguments[1])
        first_few = builder.not_(builder.shl(word(-1), wanted))
        mask = builder.select(builder.icmp_signed("<", wanted, word(64)), first_few, word(-1))
        return builder.and_(builder.bitcast(are_set, word), mask)

    return types.int64(flags, types.int64, types.int64), generate


def _lowest_bit(_context: Any, word: Any) -> Any:
    """Returns the index of the lowest set bit."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


def _vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, length: int) -> Any:
    vector = ir.VectorType(context.get_data_type(array_type.dtype), length)
    return builder.bitcast(_address(context, builder, array_type, array, index), vector.as_pointer()), vector


def _vector_move(adds: bool) -> Any:
    def define(_context: Any, target: Any, start: Any, source: Any, first: Any, length: Any) -> Any:
        """Copies or adds `length` items, a constant, by flat indices as one vector. `target` may be wider."""
        if not isinstance(length, types.IntegerLiteral):
            return None
        lanes = length.literal_value

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
            to, wide = _vector_at(context, builder, target, arguments[0], arguments[1], lanes)
            at, narrow = _vector_at(context, builder, source, arguments[2], arguments[3], lanes)
            values = builder.load(at, align=1)
            if wide != narrow:
                values = (builder.sext if source.dtype.signed else builder.zext)(values, wide)
            builder.store(builder.add(builder.load(to, align=1), values) if adds else values, to, align=1)

        return types.void(target, types.int64, source, types.int64, length), generate

    return intrinsic(prefer_literal=True)(define)


def _on_stack(_context: Any, dtype: Any, length: Any) -> Any:
    """Returns an uninitialised array that ends with its function. `length` must be a constant.

    The compiler can see that it overlaps nothing, which lets it vectorise loops that fill several.
    """
    if not isinstance(length, types.IntegerLiteral):
        return None
    result = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        element = context.get_data_type(result.dtype)
        size, count = cgutils.intp_t(context.get_abi_sizeof(element)), cgutils.intp_t(length.literal_value)
        array = context.make_array(result)(context, builder)
        data = cgutils.alloca_once(builder, element, size=count)
        data.align = 64
        context.populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return result(dtype, length), generate


def _pointer_to(_context: Any, array: Any) -> Any:
    """Returns a contiguous array's address. It is indexed like the array, but not from the end."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


pointer_to: Callable[[Any], Any] = intrinsic(_pointer_to)
on_stack: Callable[[Any, int], Any] = intrinsic(prefer_literal=True)(_on_stack)
add_vector: Callable[[Any, Any, Any, Any, int], None] = _vector_move(adds=True)
copy_vector: Callable[[Any, Any, Any, Any, int], None] = _vector_move(adds=False)
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
pick: Callable[[Any, Any, Any], Any] = intrinsic(_pick)
flags_as_bits: Callable[[Any, int, int], int] = intrinsic(_flags_as_bits)
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)
