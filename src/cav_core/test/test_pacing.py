from cav_core.ros.pacing import Pacing


def runs_by_phase(pacing, first):
    """Of nine steps."""
    return [sum(pacing.runs(slot) for slot in range(first + phase, first + 27, 3)) for phase in range(3)]


def test_a_process_that_falls_behind_does_less_keeps_every_command_and_recovers():
    pacing = Pacing()
    assert runs_by_phase(pacing, 0) == [9, 9, 9]
    pacing.fell_behind(30)
    assert runs_by_phase(pacing, 30) == [9, 0, 9]
    pacing.fell_behind(45)
    assert [runs_by_phase(pacing, first) for first in (45, 75, 105)] == [[9, 0, 3], [9, 0, 9], [9, 9, 9]]
