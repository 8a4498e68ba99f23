"""A number type for compiled code: one quantity at all eight nodes of a step.

Arithmetic on it becomes the processor's vector instructions, so a force is written once, as its
formula, and costs little more for eight points than for one. The quantity is a scalar or a
3-vector, and + - * / broadcast as in NumPy.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from statod.orbit.kernel.workspace import NODES

Scalar: TypeAlias = Any
Vector: TypeAlias = Any
Record: TypeAlias = Any
Parts: TypeAlias = list[ir.Value]

# Nothing in the kernel allocates, so it can do without reference counts.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner: Any = njit(**OPTIONS, **_INNER_OPTIONS)

_DOUBLES = ir.VectorType(ir.DoubleType(), NODES)
_INT = ir.IntType(32)
_FUSE = ("contract",)


class Lanes(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(f"Lanes({size})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_DOUBLES, lanes.size))


SCALAR, VECTOR = Lanes(1), Lanes(3)


def _spread(b: ir.IRBuilder, x: ir.Value, node: int) -> ir.Value:
    return b.shuffle_vector(x, x, ir.Constant(ir.VectorType(_INT, NODES), [node] * NODES))


def _filled(b: ir.IRBuilder, number: ir.Value) -> ir.Value:
    return _spread(b, b.insert_element(_DOUBLES(ir.Undefined), number, _INT(0)), 0)


def _operation(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a compiled function of one that emits code. `result` gives its type from the others.

    The emitter gets each quantity as a list of its components, and each array as a pointer.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def operation(*arguments: Any) -> Any:
            raise TypeError(f"{emit.__name__} works only in compiled code")

        operation.__name__, operation.__doc__ = emit.__name__, emit.__doc__
        _register(operation, result, emit, types.VarArg(types.Any))
        return operation

    return define


def _register(key: Any, result: Any, emit: Callable[..., Any], *accepted: Any) -> None:
    def lower(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> Any:
        arguments = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, Lanes):
                value = [b.extract_value(value, k) for k in range(kind.size)]
            elif isinstance(kind, types.Array):
                value = context.make_array(kind)(context, b, value).data
            arguments.append(value)
        out = emit(b, *arguments)
        if out is None:
            return context.get_dummy_value()
        return cgutils.pack_array(b, out) if isinstance(out, list) else out

    if result is not None:
        type_callable(key)(lambda context: result)
    lower_builtin(key, *accepted)(lower)


def _define_arithmetic(key: Any, instruction: str) -> None:
    def result(x: Any, y: Any) -> Lanes | None:
        sizes = [kind.size for kind in (x, y) if isinstance(kind, Lanes)]
        return Lanes(max(sizes)) if sizes else None

    def emit(b: ir.IRBuilder, *operands: Any) -> Parts:
        x, y = (z if isinstance(z, list) else [_filled(b, z)] for z in operands)
        do = getattr(b, instruction)
        return [do(x[k % len(x)], y[k % len(y)], flags=_FUSE) for k in range(max(len(x), len(y)))]

    _register(key, result, emit, Lanes, Lanes)
    _register(key, None, emit, Lanes, types.float64)
    _register(key, None, emit, types.float64, Lanes)


for _name, _instruction in dict(add="fadd", sub="fsub", mul="fmul", truediv="fdiv").items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, "i" + _name), _instruction)
_register(
    operator.neg,
    lambda x: x if isinstance(x, Lanes) else None,
    lambda b, x: [b.fneg(part) for part in x],
    Lanes,
)


def _row(b: ir.IRBuilder, rows: ir.Value, row: ir.Value, k: int) -> ir.Value:
    offset = b.mul(b.add(row, row.type(k)), row.type(NODES))
    return b.bitcast(b.gep(rows, [offset]), _DOUBLES.as_pointer())


def _call(b: ir.IRBuilder, name: str, x: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    return b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v{NODES}f64"), [x])


def _fold(b: ir.IRBuilder, x: ir.Value, join: Callable[[Any, Any], Any]) -> ir.Value:
    for shift in (4, 2, 1):
        order = ir.Constant(ir.VectorType(_INT, NODES), [(k + shift) % NODES for k in range(NODES)])
        x = join(x, b.shuffle_vector(x, x, order))
    return b.extract_element(x, _INT(0))


@_operation(lambda rows, row: SCALAR)
def scalar(b: ir.IRBuilder, rows: ir.Value, row: ir.Value) -> Parts:
    """scalar(rows, row): one row of a contiguous array with eight columns."""
    return [b.load(_row(b, rows, row, 0), align=8)]


@_operation(lambda rows, row: VECTOR)
def vector(b: ir.IRBuilder, rows: ir.Value, row: ir.Value) -> Parts:
    """vector(rows, row): three rows."""
    return [b.load(_row(b, rows, row, k), align=8) for k in range(3)]


@_operation(lambda rows, row, x: types.none)
def store(b: ir.IRBuilder, rows: ir.Value, row: ir.Value, x: Parts) -> None:
    """store(rows, row, x): overwrite one row or three."""
    for k, part in enumerate(x):
        b.store(part, _row(b, rows, row, k), align=8)


@_operation(lambda rows, row, x: types.none)
def add(b: ir.IRBuilder, rows: ir.Value, row: ir.Value, x: Parts) -> None:
    """add(rows, row, x): add to one row or three."""
    for k, part in enumerate(x):
        place = _row(b, rows, row, k)
        b.store(b.fadd(b.load(place, align=8), part, flags=_FUSE), place, align=8)


@_operation(lambda rows, row, x, y: types.none)
def add_outer(b: ir.IRBuilder, rows: ir.Value, row: ir.Value, x: Parts, y: Parts) -> None:
    """add_outer(rows, row, x, y): add x y^T to a matrix. For a scalar x and y, add x y I."""
    entries = [(3 * j + i, p, q) for j, q in enumerate(y) for i, p in enumerate(x)]
    for k, p, q in entries if len(x) == 3 else [(k, x[0], y[0]) for k in (0, 4, 8)]:
        place = _row(b, rows, row, k)
        product = b.fmul(p, q, flags=_FUSE)
        b.store(b.fadd(b.load(place, align=8), product, flags=_FUSE), place, align=8)


@_operation(lambda number: SCALAR)
def fill(b: ir.IRBuilder, number: ir.Value) -> Parts:
    """fill(number): the same float at every node."""
    return [_filled(b, number)]


@_operation(lambda x, y, z: VECTOR)
def join(b: ir.IRBuilder, *components: Any) -> Parts:
    """join(x, y, z): a vector from three scalars or floats."""
    return [x[0] if isinstance(x, list) else _filled(b, x) for x in components]


@_operation(lambda x: types.UniTuple(SCALAR, 3))
def split(b: ir.IRBuilder, x: Parts) -> ir.Value:
    """split(x): a vector's three components."""
    return cgutils.pack_array(b, [cgutils.pack_array(b, [part]) for part in x])


@_operation(lambda x, y: SCALAR)
def dot(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    """dot(x, y): the scalar product, node by node."""
    p, q, r = (b.fmul(i, j, flags=_FUSE) for i, j in zip(x, y, strict=True))
    return [b.fadd(b.fadd(p, q, flags=_FUSE), r, flags=_FUSE)]


@_operation(lambda x, y: VECTOR)
def cross(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    """cross(x, y): the vector product, node by node."""
    return [b.fsub(b.fmul(x[i], y[j]), b.fmul(x[j], y[i])) for i, j in ((1, 2), (2, 0), (0, 1))]


@_operation(lambda columns, x: x)
def mix(b: ir.IRBuilder, columns: ir.Value, x: Parts) -> Parts:
    """mix(columns, x): a matrix times the nodes' values. `columns` is its transpose, (8, 8)."""
    matrix = [b.load(_row(b, columns, _INT(0), j), align=8) for j in range(NODES)]
    mixed = []
    for part in x:
        terms = [b.fmul(matrix[j], _spread(b, part, j), flags=_FUSE) for j in range(NODES)]
        for j in range(2, NODES):  # two running sums, so that neither waits for the other
            terms[j % 2] = b.fadd(terms[j % 2], terms[j], flags=_FUSE)
        mixed.append(b.fadd(terms[0], terms[1]))
    return mixed


@_operation(lambda x: x)
def previous(b: ir.IRBuilder, x: Parts) -> Parts:
    """previous(x): each node's value replaced by that of the one before. The first stays."""
    order = ir.Constant(ir.VectorType(_INT, NODES), [0, *range(NODES - 1)])
    return [b.shuffle_vector(part, part, order) for part in x]


@_operation(lambda x: types.float64 if x == SCALAR else types.UniTuple(types.float64, 3))
def total(b: ir.IRBuilder, x: Parts) -> ir.Value:
    """total(x): the sum over the nodes, as one float or three."""
    sums = [_fold(b, part, b.fadd) for part in x]
    return sums[0] if len(x) == 1 else cgutils.pack_array(b, sums)


@_operation(lambda x: types.float64)
def size(b: ir.IRBuilder, x: Parts) -> ir.Value:
    """size(x): the mean over the nodes of the 1-norm. A NaN anywhere makes it NaN."""
    norm, *rest = (_call(b, "fabs", part) for part in x)
    for part in rest:
        norm = b.fadd(norm, part)
    return b.fmul(_fold(b, norm, b.fadd), ir.DoubleType()(1 / NODES))


def _elementwise(name: str) -> Any:
    return _operation(lambda x: SCALAR)(lambda b, x: [_call(b, name, x[0])])


sqrt, exp, sin, cos = map(_elementwise, ("sqrt", "exp", "sin", "cos"))


@_operation(lambda address, request, craft: types.intp)
def ask_python(b: ir.IRBuilder, address: ir.Value, request: ir.Value, craft: ir.Value) -> ir.Value:
    """Call the C function at `address`. As a plain integer, it leaves the disk cache usable."""
    kind = ir.FunctionType(request.type, [request.type] * 2)
    return b.call(b.inttoptr(address, kind.as_pointer()), [request, craft])
