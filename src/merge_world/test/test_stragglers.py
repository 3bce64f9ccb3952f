import pytest

from merge_world.prepare import prepare
from merge_world.ros.processes import run_processes
from merge_world.ros.stragglers import Stragglers, list_stragglers


@pytest.mark.parametrize(
    ("layout", "first", "second"),
    [("vehicle", ["cav1"], ["cav10"]), ("node", ["cav1/mpc"], ["cav1/planner", "cav10/mpc"])],
)
def test_the_process_of_a_listed_node_is_given_once(tmp_path, layout, first, second):
    scenario = prepare("ramp", [f"ros.processes={layout}"])
    stragglers = Stragglers(tmp_path, run_processes(scenario, tmp_path, record=True, run="run"))
    assert not stragglers.take()
    list_stragglers(tmp_path, {"/cav1/mpc"})
    assert [process.name for process in stragglers.take()] == first
    list_stragglers(tmp_path, {"/cav1/mpc", "/cav1/planner", "/cav10/mpc"})
    assert [process.name for process in stragglers.take()] == second
    assert not stragglers.take()
    list_stragglers(tmp_path, ())
    assert not list(tmp_path.iterdir())
