"""`Lanes`: eight numbers that a kernel treats as one, with the processor's vector instructions.

Numba vectorises only long loops, and a year of an assessment is a few dozen numbers. So the type is written out in
LLVM's own terms. It has the usual arithmetic, in which a plain number stands for eight of itself. A comparison gives
`Truths`, for `where` and `every`. Each function that touches an array takes the `count` of lanes in use, or more.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# inference.jit hashes this file, which is compiled into its kernels.
WIDTH = 8
Lanes = Any  # To mypy.

# For a function that is compiled into the kernels that call it, and so is not kept on disk by itself.
part = numba.njit(forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)

_DOUBLES, _WHOLES, _BITS = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(1)))
_INDEX = ir.IntType(32)


class _Vector(types.Type):
    pass


_LANES, _TRUTHS = _Vector("Lanes"), _Vector("Truths")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _LANES else _BITS)


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, WIDTH), None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _widening(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for `emit(builder, *arguments)`, with plain numbers made into lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = [
            arg if isinstance(kind, _Vector) else _repeat(builder, context.cast(builder, arg, kind, types.float64))
            for arg, kind in zip(args, signature.args, strict=True)
        ]
        return emit(builder, *wide)

    return generate


def _operator(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a, b: result if _Vector in (type(a), type(b)) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(_widening(emit))


_operator(operator.add, _LANES, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_operator(operator.sub, _LANES, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_operator(operator.mul, _LANES, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_operator(operator.truediv, _LANES, lambda builder, a, b: builder.fdiv(a, b))
_operator(operator.lt, _TRUTHS, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_operator(operator.gt, _TRUTHS, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_operator(operator.eq, _TRUTHS, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_operator(operator.and_, _TRUTHS, lambda builder, a, b: builder.and_(a, b))


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, x: (result(x), _widening(emit)))


def _total(builder: Any, x: Any) -> Any:
    for gap in (4, 2, 1):
        across = ir.Constant(ir.VectorType(_INDEX, WIDTH), [i ^ gap for i in range(WIDTH)])
        x = builder.fadd(x, builder.shuffle_vector(x, x, across))
    return builder.extract_element(x, _INDEX(0))


def _on_bits(emit: Callable[..., Any]) -> Any:
    """A function of the numbers' bits, taken as whole numbers, and of one more whole number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(emit(builder, builder.bitcast(args[0], _WHOLES), _repeat(builder, args[1])), _DOUBLES)

    return intrinsic(lambda typing, x, whole: (_LANES(x, types.int64), generate))


repeated = _unary(_LANES, lambda builder, x: x)
total = _unary(types.float64, _total)
size = _unary(_LANES, lambda builder, x: _call(builder, "llvm.fabs.v8f64", _DOUBLES, x))
root = _unary(_LANES, lambda builder, x: _call(builder, "llvm.sqrt.v8f64", _DOUBLES, x))
every = _unary(types.boolean, lambda builder, x: _call(builder, "llvm.vector.reduce.and.v8i1", ir.IntType(1), x))
where = intrinsic(lambda typing, test, a, b: (_LANES(test, a, b), _widening(lambda builder, *x: builder.select(*x))))
bits_plus, bits_and = _on_bits(ir.IRBuilder.add), _on_bits(ir.IRBuilder.and_)
bits_up, bits_down = _on_bits(ir.IRBuilder.shl), _on_bits(ir.IRBuilder.ashr)


@intrinsic
def lane(typing: Any, x: Any, i: Any) -> Any:
    return types.float64(x, types.int64), lambda context, builder, _, args: builder.extract_element(*args)


def _in_use(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", ir.Constant(_WHOLES, list(range(WIDTH))), _repeat(builder, count))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [at])


def _whole_or_masked(builder: Any, count: Any, whole: Callable[[], Any], masked: Callable[[], Any]) -> None:
    with builder.if_else(builder.icmp_signed(">=", count, count.type(WIDTH)), likely=True) as (then, otherwise):
        with then:
            whole()
        with otherwise:
            masked()


@intrinsic
def load(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """array[at : at + count], and 0 in the other lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *args[:2]), _DOUBLES.as_pointer())
        found, rest = cgutils.alloca_once(builder, _DOUBLES), (_INDEX(8), _in_use(builder, args[2]), _DOUBLES(None))
        _whole_or_masked(
            builder, args[2],
            lambda: builder.store(builder.load(address, align=8, typ=_DOUBLES), found),
            lambda: builder.store(_call(builder, "llvm.masked.load.v8f64.p0", _DOUBLES, address, *rest), found),
        )  # fmt: skip
        return builder.load(found, typ=_DOUBLES)

    return _LANES(array, types.int64, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, at: Any, count: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *args[:2]), _DOUBLES.as_pointer())
        rest = (address, _INDEX(8), _in_use(builder, args[2]))
        _whole_or_masked(
            builder, args[2],
            lambda: builder.store(args[3], address, align=8),
            lambda: _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), args[3], *rest),
        )  # fmt: skip

    return types.void(array, types.int64, types.int64, _LANES), generate


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Ask for array[at] to be brought into the cache. Nothing is read, so it may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *args), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INDEX(0), _INDEX(3), _INDEX(1))

    return types.void(array, types.int64), generate


@intrinsic
def gather(typing: Any, array: Any, index: Any, at: Any, count: Any) -> Any:
    """array[index[at : at + count]], and the last of those again in the other lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found, (at, count) = _DOUBLES(None), args[2:]
        for i in range(WIDTH):
            step = builder.select(
                builder.icmp_signed(">", count, at.type(i)), at.type(i), builder.sub(count, at.type(1))
            )
            slot = builder.load(_address(context, builder, index, args[1], builder.add(at, step)))
            value = builder.load(_address(context, builder, array, args[0], builder.zext(slot, at.type)))
            found = builder.insert_element(found, value, _INDEX(i))
        return found

    return _LANES(array, index, types.int64, types.int64), generate
