"""Compiles a kernel together with all that it calls, once.

numba would optimise each callee, wrap it for Python and turn it into machine code, and then optimise and
translate it again inside each caller, and each caller's caller. That is a third of the time it takes.
"""

from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from simulator.support.compiled.cache import KernelCache
from simulator.support.compiled.waiting import clock_stopped, remind


def make_kernel(plain: Callable[..., Any], options: dict[str, Any]) -> Any:
    return _Kernel(plain, options)


class _Kernel(CPUDispatcher):
    """Called from Python, it is machine code, and cached. To other kernels it is a `_Callee`."""

    def __init__(self, plain: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(plain, targetoptions=options, pipeline_class=_LeanCompiler)
        self._cache = KernelCache(self)

    @cached_property
    def _callee(self) -> "_Callee":
        return _Callee(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        with clock_stopped():
            return super()._compile_for_args(*arguments, **keywords)  # type: ignore[misc]

    def add_overload(self, compiled: Any) -> None:
        # A callee needs these Python objects to print, or to raise an error that holds a value.
        if compiled.metadata:  # Just compiled. Loading from the cache does this itself.
            for environment in compiled._find_referenced_environments():
                compiled.codegen.set_env(environment.env_name, environment)
        super().add_overload(compiled)

    def __reduce__(self) -> Any:
        """Pickle by name, like a plain function."""
        return str(self.py_func.__qualname__)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As numba's, which also sets the optimiser up for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        defined = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _CalleeLibrary(_Library):
    """Stops at LLVM's intermediate code, which callers link in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> Any:
        remind()
        state = self.state
        kind = _CalleeLibrary if state.flags.no_compile else _Library
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _CalleeCompiler(_LeanCompiler):
    def define_pipelines(self) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        return super().define_pipelines()


class _Callee(CPUDispatcher):
    """A kernel as other kernels see it. It has no machine code of its own, so Python cannot call it."""

    def __init__(self, plain: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(plain, targetoptions=options, pipeline_class=_CalleeCompiler)

    def add_overload(self, compiled: Any) -> None:
        # Callers find the code by its entry point, for which any unique object will do.
        compiled = compiled._replace(entry_point=object())
        self.targetctx.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled
