"""Compiled code cannot be interrupted, so each method has to come up for Ctrl+C."""

import signal
import time

import pytest

from ..support.programs import posix_only, running


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    "call",
    [
        "optimize(big, [1, -1], 'sesd-plain', max_nodes=1e15)",
        "optimize(big, [1, -1], 'sesd', max_nodes=1e15)",
        "optimize(big, [1, -1], 'search', effort=1e5)",
        "optimize(Scenario(ris_shape=(13, 2), num_users=30).draw(0), [1, -1], 'exhaustive')",
    ],
)
def test_ctrl_c_stops_a_long_search(call):
    script = f"""
from rislab import *
for method in "sesd", "sesd-plain", "search", "exhaustive":  # compile first
    optimize(Scenario(ris_shape=(4, 4), noise_dbm=-100).draw(0), [1, -1], method)
big = Scenario(ris_shape=(16, 16), noise_dbm=-110).draw(0)
try:
    print("ready", flush=True)
    {call}
except KeyboardInterrupt:
    print("stopped")
"""
    with running("-c", script) as process:
        assert process.stdout.readline() == "ready\n"
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "stopped\n"
