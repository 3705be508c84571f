"""The onnx package, which is an extra, and the reading of its files."""

import math
import re
from pathlib import Path
from typing import Any

from softdyno.errors import InputError
from softdyno.files.disk import read_bytes
from softdyno.files.formats.kinds import HEAD_BYTES, ONNX
from softdyno.files.limits import MAX_NETWORK_BYTES, MAX_NETWORK_NUMBERS


def is_onnx(path: Path) -> bool:
    """Whether the file looks like one."""
    named = path.suffix.lower() == ".onnx"
    return named or bool(re.match(ONNX, read_bytes(path, 10**12, HEAD_BYTES), re.DOTALL))


def onnx_package() -> Any:
    """With the modules that are needed."""
    try:
        import onnx
        import onnx.inliner
        import onnx.reference
    except ImportError:
        raise InputError("ONNX files need the onnx package: pip install 'softdyno[onnx]'") from None
    return onnx


def first_line(error: Exception) -> str:
    """Of what the package has to say."""
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]


def load_model(path: Path) -> Any:
    """With its weights, which may lie in a file beside it, and with its functions written out."""
    onnx, data = onnx_package(), read_bytes(path, MAX_NETWORK_BYTES)
    try:
        model = onnx.load_model_from_string(data)
    except Exception as error:  # protobuf's errors have no common base
        raise InputError(f"this is no ONNX file, or is damaged ({first_line(error)}).") from None
    if not (model.graph.input and model.graph.output):
        raise InputError("this ONNX file holds no network with inputs and outputs.")
    if sum(abs(math.prod(own.dims)) for own in model.graph.initializer) > MAX_NETWORK_NUMBERS:
        raise InputError(f"the network has more than the limit of {MAX_NETWORK_NUMBERS:,} weights.")
    try:
        onnx.load_external_data_for_model(model, str(path.parent))
    except (OSError, ValueError, onnx.checker.ValidationError):
        raise InputError(
            "its weights are in another file, which is missing or damaged. Keep the .data file "
            "beside it, or export with external_data=False."
        ) from None
    if len(model.functions) > 100:
        raise InputError("the network defines more than the limit of 100 functions.")
    try:
        return onnx.inliner.inline_local_functions(model) if model.functions else model
    except (RuntimeError, onnx.checker.ValidationError) as error:
        raise InputError(f"its functions cannot be written out ({first_line(error)}).") from None
