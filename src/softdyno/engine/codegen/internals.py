"""All use of numba's private parts. Each is a short cut, and falls back to the public interface.

The one exception is `AttributeTemplate`. The public `infer_getattr` takes its subclasses, so it is
part of the extension interface in all but its place.
"""

import contextlib
import functools
import logging
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
from numba.core.typing.templates import AttributeTemplate as AttributeTemplate
from numba.extending import overload

# No fused multiply-add, so that machine code gives the same bits as plain Python.
_PUBLIC_OPTIONS = {"forceinline": True, "error_model": "numpy"}


class KernelError(Exception):
    """numba's report on the innermost kernel that it could not compile."""


def _linking_pipeline() -> type:
    """A compiler that keeps a kernel only to link it into its caller.

    numba would optimise each kernel, with all that it calls, and emit machine code for it that
    nobody runs. For kernels nested several deep, that takes minutes.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unfinished(JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda name, environment: None)
        inlined = True

        def add_ir_module(self, module: Any) -> None:
            for function in () if self.inlined else module.functions:
                function.attributes.discard("alwaysinline")
            super().add_ir_module(module)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: FunctionType) -> Any:
            self.state.library = Unfinished(self.state.targetctx.codegen(), function.__name__)
            self.state.library.inlined = not hasattr(function, "noinline")
            try:
                return super().compile_extra(function)
            except numba.errors.NumbaError as error:
                # numba would try again at every level of nesting, and quote each try in the next.
                raise KernelError(str(error)) from error

    return Pipeline


def _one_pass_pipeline() -> type:
    """A compiler that optimises a loop once, after all its kernels are linked in.

    numba would optimise each function alone, and then the whole twice. That takes a fifth longer,
    and most loops are no quicker for it.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            try:
                passes, builder = self._codegen._module_pass_manager()
            except TypeError:  # before numba 0.62
                super()._optimize_final_module()
            else:
                passes.run(self._final_module, builder)

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: FunctionType) -> Any:
            self.state.library = OptimisedOnce(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


@functools.cache
def one_pass_options() -> dict[str, Any]:
    """The options that have a loop optimised only once."""
    with contextlib.suppress(Exception):
        options = {"pipeline_class": _one_pass_pipeline()}
        if numba.njit("float64(float64)", **options)(lambda x: 2.0 * x)(1.5) == 3.0:
            return options
    return {}


def _link_environments(loop: Any) -> None:
    for compiled in loop.overloads.values():
        for environment in compiled._find_referenced_environments():
            compiled.library.codegen.set_env(environment.env_name, environment)


def _try_out(options: dict[str, Any]) -> None:
    """Compile and run one small kernel with these options."""

    def twice(x: float) -> float:
        return 2.0 * x

    overload(twice, jit_options=options, strict=False)(lambda x: twice)
    loop = numba.njit("float64(float64)", no_cfunc_wrapper=True)(lambda x: twice(x))
    _link_environments(loop)
    if loop(1.5) != 3.0:
        raise RuntimeError("the trial kernel gave a wrong result")


@functools.cache
def _linking_options() -> dict[str, Any]:
    try:
        wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        options = _PUBLIC_OPTIONS | wrappers | {"pipeline_class": _linking_pipeline()}
        _try_out(options)
    except Exception:
        logging.getLogger("softdyno").warning(
            "Compiling is slower than usual with numba %s. The results are the same.",
            numba.__version__,
        )
        return dict(_PUBLIC_OPTIONS)
    return options


def kernel_options(is_own: bool = False, inlined: bool = True) -> dict[str, Any]:
    """The options with which kernels are compiled for inlining.

    Our own use nothing that numba has to rewrite, such as `print` or an array expression.
    numba compiles a kernel anew for each set of options that its callers have, so where it can,
    the pipeline and not an option keeps a `noinline` kernel from being inlined.
    """
    options = _linking_options() | ({"no_rewrites": True} if is_own else {})
    return options if "pipeline_class" in options else options | {"forceinline": inlined}


def enable_printing(loop: Any) -> None:
    """Give a fresh loop's kernels what `print` needs, as numba does for a cached one."""
    if "pipeline_class" in kernel_options():
        _link_environments(loop)


def load_quickly(loop: Any, signature: str) -> bool:
    """Fill a dispatcher from numba's cache, and say whether that worked.

    Before it reads its cache, numba imports all that it needs to compile, which takes a third of
    a warm command's time. Machine code that is there needs only numba's runtime.
    """
    with contextlib.suppress(Exception):
        from numba.core.runtime import rtsys

        rtsys.initialize(loop.targetctx)
        loop.add_overload(loop._cache._load_overload(signature, loop.targetctx))
        loop.stats.cache_hits[signature] += 1
        return True
    return False


def overloaded_functions() -> Callable[[FunctionType], bool]:
    """A test for whether numba has been given code of its own for a function, as by `overload`.

    If that cannot be told, every function may have some.
    """
    try:
        from numba.core.typing.templates import builtin_registry

        known = {id(function) for function, _ in builtin_registry.globals}
    except Exception:
        return lambda function: True
    return lambda function: id(function) in known
