"""The folder of a killed `sim` can be used again by the same command, and by nothing else."""

import json
import signal
from pathlib import Path

SIM = ["sim", "ramp", "--set", "start.per_route=1", "--set", "duration=6", "--out", "out"]


def test_the_same_command_runs_again_after_a_kill(spawn, invoke, wait_for):
    def refusal(*words):
        before = {path: path.read_bytes() for path in Path("out").iterdir()}
        result = invoke(*words)
        assert result.exit_code == 2 and before == {path: path.read_bytes() for path in Path("out").iterdir()}
        return result.output

    process = spawn(*SIM)
    wait_for(Path("out/trace.csv").exists)
    process.send_signal(signal.SIGSTOP)
    assert not Path("out/summary.json").exists()
    assert "still going on" in refusal(*SIM)
    process.kill()
    process.wait()
    assert "other data" in refusal(*SIM, "--seed", 1)
    Path("out/notes.txt").write_text("mine")
    assert "other data" in refusal(*SIM)
    Path("out/notes.txt").rename("out/.summary.json.partial")  # as if it had been killed while writing that

    assert invoke(*SIM).exit_code == 0
    assert json.loads(Path("out/summary.json").read_text())["ok"]
    assert not list(Path("out").glob(".*"))


def test_an_unfinished_run_that_was_not_in_process_is_kept(invoke):
    """A killed run on ROS leaves the same files, and cannot be made again."""
    brief = [*SIM, "--set", "duration=0.2"]
    assert invoke(*brief).exit_code == 0
    for name in ("summary.json", "report.html"):
        Path("out", name).unlink()
    result = invoke(*brief)
    assert result.exit_code == 2 and "other data" in result.output
