"""Blocks that hold a network which was imported from ONNX."""
