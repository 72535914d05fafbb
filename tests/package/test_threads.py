"""The limit on the threads of BLAS, which holds for a whole process."""

import os

import pytest

from ..support.programs import python


def test_every_thread_gets_one_blas_thread_and_the_process_gets_its_own_back():
    script = """
import threading
from concurrent.futures import ThreadPoolExecutor
import threadpoolctl, rislab

def threads():
    return max(x["num_threads"] for x in threadpoolctl.threadpool_info())

def run(pause=lambda: None):
    def solver(B, b, alphabet, theta0):
        pause()
        inside.add(threads())
        return theta0
    rislab.optimize(rislab.System([[1, 1]], [[1], [1j]]), [1, -1], solver)

before, inside = threads(), set()
first_in, second_in = threading.Event(), threading.Event()
run()
with ThreadPoolExecutor(2) as pool:  # the first thread in is the first out, and stays alive
    first = pool.submit(run, lambda: (first_in.set(), second_in.wait(60)))
    first_in.wait(60)
    pool.submit(run, lambda: (second_in.set(), first.result(60))).result()
    print(before, threads(), *inside)
"""
    output = python("-c", script, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
    before, after, *inside = output.split()
    if before == "1":
        pytest.skip("BLAS has only one thread here")
    assert (after, inside) == (before, ["1"])
