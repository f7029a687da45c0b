"""Compiles a kernel together with all that it calls, once.

numba would optimise each callee, wrap it for Python and turn it into machine code, and then optimise and
translate it again inside each caller, and each caller's caller. That is a third of the time it takes.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering

from simulator.support.compiled.cache import KernelCache
from simulator.support.compiled.shortcuts import DirectLowering, remembering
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
        """Only tidy each function. numba optimises it in full, and then again with the whole module."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _link_callees(self, module: Any) -> None:
        """Link in all that this calls, however indirectly, once each. Callers go first, as LLVM takes only
        the functions that it already needs."""
        for library in reversed(list(_callees_first(self, {}))[:-1]):
            self._reload_init.update(library._reload_init)
            ours = isinstance(library, _CalleeLibrary)
            module.link_in(library.alone if ours else library._get_module_for_linking(), True)

    def finalize(self) -> None:
        self._link_callees(self._final_module)
        self._linking_libraries = []
        super().finalize()

    def _optimize_final_module(self) -> None:
        """As numba's, but unrolls no loop: that takes time, and ours run no faster for it."""
        for level in (0, 3):  # Inline first, so that reference counts can cancel.
            options = llvm.create_pipeline_tuning_options(speed_level=level)
            options.loop_vectorization, options.slp_vectorization = True, False
            options.loop_unrolling = False
            builder = llvm.create_pass_builder(self._codegen._tm, options)
            passes = builder.getModulePassManager()
            passes.add_refprune_pass()
            passes.run(self._final_module, builder)


class _CalleeLibrary(_Library):
    """Stops at LLVM's intermediate code, which callers link in."""

    def finalize(self) -> None:
        self._finalized = True

    @cached_property
    def alone(self) -> Any:
        """Its own code, marked to be dropped from a caller that has inlined it."""
        module = self._final_module.clone()
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        return module

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, for a user's kernel that calls ours."""
        self._link_callees(module := self.alone.clone())
        return module


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    for callee in library._linking_libraries if isinstance(library, _Library) else ():
        if callee not in found:
            _callees_first(callee, found)
    found[library] = None
    return found


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> Any:
        remind()
        state = self.state
        kind = _CalleeLibrary if state.flags.no_compile else _Library
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = remembering(state.typingctx)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (DirectLowering if step is NativeLowering else step, why) for step, why in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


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
