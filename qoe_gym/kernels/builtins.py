"""`max`, `min` and `np.empty`, written straight into the kernels that call them.

Numba would compile each as a function of its own, for every mix of types and compiler options.
The code is that of Numba's private parts, so only `linking.py` uses this.
"""

import operator
from typing import Any

import numpy as np
from numba.core import ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.types.misc import unliteral
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl, _parse_empty_args


def _extreme(comparison: Any) -> Any:
    @intrinsic
    def extreme(typing: Any, one: Any, other: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return do_minmax(context, builder, signature.args, arguments, comparison)

        one, other = unliteral(one), unliteral(other)
        both = typing.unify_types(one, other)
        return (both(one, other), write) if isinstance(both, types.Number | types.Boolean) else None

    return extreme


def _allocation(dtype: Any, shape: Any, *more: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, sizes = _parse_empty_args(context, builder, signature, arguments)
        return _empty_nd_impl(context, builder, array, sizes)._getvalue()

    if dtype is None or parse_shape(shape) is None:
        return None
    return types.Array(dtype, parse_shape(shape), "C")(shape, *more), write


@intrinsic
def _empty_floats(typing: Any, shape: Any) -> Any:
    return _allocation(types.float64, shape)


@intrinsic
def _empty(typing: Any, shape: Any, dtype: Any) -> Any:
    return _allocation(parse_dtype(dtype), shape, dtype)


# By the function and its number of arguments.
_STAND_INS = {
    (id(max), 2): _extreme(operator.gt),
    (id(min), 2): _extreme(operator.lt),
    (id(np.empty), 1): _empty_floats,
    (id(np.empty), 2): _empty,
}


@register_pass(mutates_CFG=False, analysis_only=False)
class WriteBuiltinsIn(FunctionPass):
    _name = "qoe_gym_write_builtins_in"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        known: dict[str, tuple[Any, Any]] = {}  # by temporary: its value, and where it is set
        for _, block in sorted(state.func_ir.blocks.items()):
            for line in block.find_insts(ir.Assign):
                value, op = line.value, getattr(line.value, "op", None)
                if isinstance(value, ir.Global) and line.target.is_temp:
                    known[line.target.name] = value.value, line
                elif op == "getattr" and value.attr == "empty" and line.target.is_temp:
                    if known.get(value.value.name, [None])[0] is np:
                        known[line.target.name] = np.empty, line
                elif op == "call" and value.func.name in known and not (value.kws or value.vararg):
                    function, source = known[value.func.name]
                    if stand_in := _STAND_INS.get((id(function), len(value.args))):
                        source.value = ir.Global(function.__name__, stand_in, source.loc)
                        state.func_ir._definitions[source.target.name] = [source.value]
        return True
