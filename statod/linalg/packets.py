"""Eight neighboring entries of a row as one value, for compiled code.

The filter's arrays are too short for the compiler to vectorize its loops profitably, so the
kernels name the vector operations themselves. Arrays must be C-contiguous and two-dimensional,
with rows padded to a multiple of `WIDTH`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_INT = ir.IntType(32)


class _Packet(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Packet({dtype})")


@register_model(_Packet)
class _PacketModel(models.PrimitiveModel):
    def __init__(self, manager: Any, packet: _Packet) -> None:
        entry = manager.lookup(packet.dtype).get_value_type()
        super().__init__(manager, packet, ir.VectorType(entry, WIDTH))


def _address(context: Any, b: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, b, values[0])
    offset = b.add(b.mul(values[1], b.extract_value(array.shape, 1)), values[2])
    kind = context.get_value_type(_Packet(signature.args[0].dtype))
    return b.bitcast(b.gep(array.data, [offset]), kind.as_pointer())


def _repeated(b: Any, number: Any) -> Any:
    first = b.insert_element(ir.VectorType(number.type, WIDTH)(ir.Undefined), number, _INT(0))
    return b.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)([0] * WIDTH))


def _load(typing: Any, A: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return b.load(_address(context, b, signature, values), align=4)

    return _Packet(A.dtype)(A, types.intp, types.intp), emit


def _store(typing: Any, A: Any, row: Any, column: Any, x: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        b.store(values[3], _address(context, b, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(A, types.intp, types.intp, x), emit


def _zeros(typing: Any, A: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _Packet(A.dtype)(A), emit


def _add_multiple(typing: Any, y: Any, a: Any, x: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        product = b.fmul(_repeated(b, values[1]), values[2], flags=("contract",))
        return b.fadd(values[0], product, flags=("contract",))

    return y(y, y.dtype, y), emit


def _with_entry(typing: Any, x: Any, k: Any, a: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        places = ir.VectorType(values[1].type, WIDTH)(list(range(WIDTH)))
        here = b.icmp_signed("==", places, _repeated(b, values[1]))
        return b.select(here, _repeated(b, values[2]), values[0])

    return x(x, types.intp, x.dtype), emit


load: Any = intrinsic(_load)  # load(A, row, column)
store: Any = intrinsic(_store)  # store(A, row, column, x)
zeros: Any = intrinsic(_zeros)  # zeros(A): of A's precision
add_multiple: Any = intrinsic(_add_multiple)  # add_multiple(y, a, x) = y + a x
with_entry: Any = intrinsic(_with_entry)  # with_entry(x, k, a): x[k] = a, if there is such a place
