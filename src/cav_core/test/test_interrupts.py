import signal
import subprocess
import sys

import pytest

LIMITED = """
import itertools, time
from cav_core.interrupts import processor_time_limited
with processor_time_limited(0.2):
    {}
began = time.process_time()
while time.process_time() < began + 0.3:
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs interval timers")
@pytest.mark.parametrize(("work", "spins"), [("sum(itertools.repeat(0))", True), ("time.sleep(0.4)", False)])
def test_a_limit_on_processor_time_ends_a_loop_in_c_and_spares_a_wait_and_what_follows(work, spins):
    done = subprocess.run([sys.executable, "-c", LIMITED.format(work)], timeout=120)
    assert done.returncode == (-signal.SIGPROF if spins else 0)
