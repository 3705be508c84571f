"""How numba compiles the kernels that are inlined into a loop."""

from types import FunctionType, SimpleNamespace
from typing import Any

from numba import errors
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelError(Exception):
    """numba's report on the innermost kernel that it could not compile."""


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Holds a kernel only to be linked into its caller.

    numba would optimise each kernel, with all that it calls, and emit machine code for it that
    nobody runs. For kernels nested several deep, that takes minutes.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: FunctionType) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__name__)
        try:
            return super().compile_extra(function)
        except errors.NumbaError as error:
            # numba would try again at every level of nesting, and quote each try in the next.
            raise KernelError(str(error)) from error


KERNEL_OPTIONS = {
    "pipeline_class": _Pipeline,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "fastmath": {"contract"},
}


def with_environments(loop: Any) -> Any:
    """Give a fresh loop's kernels what `print` needs, as numba does for a cached one."""
    for compiled in loop.overloads.values():
        for environment in compiled._find_referenced_environments():
            compiled.library.codegen.set_env(environment.env_name, environment)
    return loop
