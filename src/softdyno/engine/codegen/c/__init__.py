"""Translates kernels to C99, so that exported code is the code that the loop runs."""
