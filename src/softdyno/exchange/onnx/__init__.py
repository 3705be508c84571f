"""Networks in and out in the ONNX format. Only `extra` imports the onnx package."""
