"""Answers calls from the benchmark, one line of JSON each way."""

import json
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def serve(*functions: Callable[..., object]) -> None:
    named = {function.__name__: function for function in functions}
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print("answer", json.dumps(named[name](*arguments)), flush=True)
