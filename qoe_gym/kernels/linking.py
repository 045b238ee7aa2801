"""Numba's compiler, less the work that our kernels do not need.

Numba gives every function a wrapper for Python and machine code of its own, though a kernel's
callers copy it and compile it again. Here a kernel that is called by another stops short of both.
And a kernel that only borrows arrays counts no references to them: each count is an atomic
operation, which in a small kernel costs more than the arithmetic. One that returns no array counts
only those that it makes.

This reaches into Numba's private parts, so `jit.py` uses it only with the versions that passed
`tests/kernels/test_linking.py`.
"""

import gc
from functools import cached_property
from typing import Any

from numba.core import ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import IRLegalization, NativeLowering
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import NoneType, unliteral
from numba.core.untyped_passes import IRProcessing

from qoe_gym.kernels.builtins import WriteBuiltinsIn

# Expressions that give an existing array, or a part of one.
_LENDING = {"getiter", "iternext", "pair_first", "exhaust_iter", "build_tuple", "cast"}
_STORES = (ir.SetItem, ir.StaticSetItem, ir.SetAttr)


class Kernel(CPUDispatcher):
    """What Python calls. Other kernels call its `_callee`."""

    def __init__(self, py_func: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions, _Compiler)

    @cached_property
    def _callee(self) -> CPUDispatcher:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return _Callee(self.py_func, {}, options, _Compiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, sig: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # The compiler's many small objects would be searched again and again.
        try:
            return super().compile(sig)
        finally:
            if was_collecting:
                gc.enable()


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it once more for each constant that it is given."""
        return super().get_call_template(tuple(map(unliteral, args)), kws)

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(WriteBuiltinsIn, IRProcessing)
        passes.add_pass_after(_Prepare, IRLegalization)
        passes.add_pass_after(_Register, NativeLowering)
        passes.finalize()
        return [passes]


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would set up its passes for the mere declarations too, which are most."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Linkable(_Library):
    """Code that is only ever copied into its callers."""

    is_optimised = False

    def _optimize_final_module(self) -> None:
        if self.is_optimised:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=True)
class _Prepare(LoweringPass):
    _name = "qoe_gym_prepare"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        uncounted = state.targetctx.subtarget(enable_nrt=False)
        if _only_borrows(state):
            state.targetctx = uncounted
        elif _keeps_no_argument(state):
            wrap = uncounted.create_cpython_wrapper
            state.targetctx = state.targetctx.subtarget(create_cpython_wrapper=wrap)
        library_class = _Linkable if state.flags.no_cpython_wrapper else _Library
        state.library = library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        if library_class is _Linkable:
            state.flags.no_compile = True
            # Where sums may be reordered, their order must not depend on the caller.
            state.library.is_optimised = bool(state.flags.fastmath)
        return False


@register_pass(mutates_CFG=False, analysis_only=True)
class _Register(LoweringPass):
    _name = "qoe_gym_register"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if state.flags.no_compile:
            key = object()  # in place of the Python function by which callers find the code
            state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
            state.cr = state.cr._replace(cfunc=key)
        return False


def _keeps_no_argument(state: Any) -> bool:
    """Whether no array from Python can outlive the call, so that none needs a count."""

    def is_plain(numba_type: Any, *leaves: type) -> bool:
        if isinstance(numba_type, BaseTuple):
            return all(is_plain(part, *leaves) for part in numba_type)
        return isinstance(numba_type, (types.Number, types.Boolean, NoneType, *leaves))

    return is_plain(state.return_type) and all(is_plain(given, types.Array) for given in state.args)


def _only_borrows(state: Any) -> bool:
    """Whether every array in the function is part of an argument, and none is returned."""
    models, type_of = state.targetctx.data_model_manager, state.typemap

    def is_counted(numba_type: Any) -> bool:
        return models[numba_type].contains_nrt_meminfo()

    def is_lent(value: Any) -> bool:
        if not isinstance(value, ir.Expr):
            return isinstance(value, ir.Arg | ir.Var)
        if value.op in ("getitem", "static_getitem"):
            index = value.index if value.op == "getitem" else value.index_var
            return index is None or not is_counted(type_of[index.name])
        if value.op == "getattr":
            return isinstance(type_of[value.value.name], BaseTuple | types.Record)
        if value.op == "call":
            return getattr(type_of[value.func.name], "typing_key", None) is enumerate
        return value.op in _LENDING

    for block in state.func_ir.blocks.values():
        for line in block.body:
            if isinstance(line, ir.Assign):
                if is_counted(type_of[line.target.name]) and not is_lent(line.value):
                    return False
            elif isinstance(line, _STORES) and is_counted(type_of[line.value.name]):
                return False  # An array that is stored may be copied first, or kept.
    return not is_counted(state.return_type)
