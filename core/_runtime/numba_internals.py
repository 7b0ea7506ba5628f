"""All that smoulder uses of numba beyond its public interface.

That is the class of its cache and the attribute that holds it, three options, the attribute that
gives an object's type, the compiler's lock, two methods by which a kernel is compiled, and the
context in which an intrinsic is built.
tests/core/runtime/test_private_interfaces.py tries each.
"""

import gc
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, is_jitted

WITHOUT_REFERENCE_COUNTS = {"_nrt": False}
"""The options of `numba.njit` for a function that allocates no array."""
WITHOUT_C_ENTRY = {"no_cfunc_wrapper": True}
WITHOUT_PYTHON_ENTRY = {"no_cpython_wrapper": True}
"""Python must never call what is compiled with this: it would crash."""


def stand_for(function: Any, compiled: Any) -> None:
    """Make kernels that call the plain `function` call `compiled`."""
    function._numba_type_, function.compiled = compiled._numba_type_, compiled


def is_compiled(value: Any) -> bool:
    """Whether a value is a kernel, or a plain function that `stand_for` has tied to one."""
    return is_jitted(value) or (isinstance(value, FunctionType) and hasattr(value, "_numba_type_"))


def compile_sparingly(compiled: Any) -> None:
    """Spare `compiled`, which `numba.njit` made, two needless parts of the time of compiling.

    numba would compile it afresh for each constant that another kernel passes to it. And Python
    would search for garbage again and again among the millions of objects that the compiler makes.
    """
    template, compile_ = compiled.get_call_template, compiled.compile

    def without_constants(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(types.unliteral, arguments)), keywords)

    def without_collecting(signature: Any) -> Any:
        with global_compiler_lock:
            collecting = gc.isenabled()
            gc.disable()
            try:
                return compile_(signature)
            finally:
                if collecting:
                    gc.enable()

    compiled.get_call_template, compiled.compile = without_constants, without_collecting


class _OptionalCache(FunctionCache):
    """A cache whose faults, such as a full disk or a damaged file, cost only time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            self._forget()  # The index is written first, and may now point to an older file.

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


def cache_if_possible(compiled: Any, function: Callable[..., Any]) -> None:
    """Let `compiled`, which `numba.njit` made of `function`, keep its machine code on disk."""
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
        compiled._cache = _OptionalCache(function)


@intrinsic
def load_afresh(typing_context: Any, flag: Any) -> Any:
    """An atomic read of ``flag[0]``, which the compiler cannot lift out of a loop."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), build


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into the processor's cache. Any index is safe."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, integer = ir.IntType(8).as_pointer(), ir.IntType(32)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, *[integer] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, *map(integer, (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), build
