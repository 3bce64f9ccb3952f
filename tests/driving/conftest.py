import json
import os
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def judge_if_present():
    """The verdict of the script that CAV_MERGE_JUDGE names, which shares no code with the product; else None."""

    def judge(folder):
        script = os.environ.get("CAV_MERGE_JUDGE")
        if not script:
            return None
        done = subprocess.run([sys.executable, script, folder], capture_output=True, text=True, timeout=120)
        return json.loads(done.stdout)

    return judge
