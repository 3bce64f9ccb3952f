import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from ros_rig import PAIR, children, is_alive, settings, summary, trace
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from cav_core import compiled
from cav_core.briefing import briefing_of
from cav_core.messages import Trajectory
from cav_core.ros import decode, encode, qos
from cav_mpc.controller import Controller
from cav_msgs import msg
from merge_world.loop import Loop
from merge_world.output.run_folder import create_run_folder
from merge_world.output.run_writer import RunWriter
from merge_world.prepare import prepare
from merge_world.world import World

BAD_RADIO = ("v2x.loss=0.3", "v2x.latency=0.05", "v2x.jitter=0.03", "sensors.noise=0.05", "sensors.delay=0.1")
LOCKSTEP_RUNS = {
    "a bad radio and a human": ("ramp", "start.per_route=2", "humans.share=0.25", "duration=8", *BAD_RADIO),
    "split packets": ("t_junction", "mpc.horizon=90", "sensors.range=0", "duration=1", "v2x.packet_version=1"),
    "datagrams on a busy channel": (
        "ramp",
        "start.per_route=2",
        "v2x={transport: udp, preset: cv2x, congestion: true, neighbours: 2}",
        "planner.horizon=300",
        "duration=3",
    ),
    "Algorithm 2 before the start": ("ramp", PAIR, "preset=paper", "duration=2"),
    "flawed cars that lose their sensors": (
        "ramp",
        PAIR,
        "vehicle={delay: 0.15, accel_lag: 0.3, steer_lag: 0.1}",
        "plant={speed_gain: 1.05, steer_offset: 0.01, odometry_noise: 0.005}",
        "events=[{time: 1, vehicle: a, do: sensors_off, duration: 1}, {time: 0, vehicle: 7, do: sensors_off}]",
        "duration=4",
    ),
    "lane changes among humans": (
        "motorway_small",
        "vehicles=[{id: a, route: main, s: 440, speed: 27}, {id: b, route: ramp, s: 455, speed: 25},"
        " {id: h, route: main, lane: 1, s: 380, speed: 30, driver: human}]",
        "duration=6",
        *BAD_RADIO,
    ),
    "a later truck, and a stop that ends": (
        "ramp",
        "vehicles=[{id: a, route: main, s: 62, speed: 6}, {id: t, route: main, s: 9, speed: 6, class: truck, time: 1}]",
        "events=[{time: 0.3, vehicle: a, do: brake, accel: -1.2, duration: 0.5}]",
        "humans.courtesy=0.5",
        "duration=7",
    ),
    "a pool": (
        "ramp",
        "vehicles=[]",
        "traffic={main: 500, ramp: 300}",
        "ros.pool=2",
        "duration=19",
    ),
}


@pytest.mark.parametrize("case", LOCKSTEP_RUNS)
def test_lockstep_gives_the_trace_of_the_in_process_loop(rig, case):
    source, *overrides = LOCKSTEP_RUNS[case]
    up = rig.up(source, *settings("clock=lockstep", *overrides))
    scenario = prepare(source, overrides)
    folder = create_run_folder(rig.folder / "sim", scenario)
    writer = RunWriter(folder, scenario)
    simulation = Loop(scenario, [writer])
    simulation.world = World(scenario, scenario.ros.pool)
    list(simulation.steps())
    assert up.wait(120) == (0 if writer.close()["ok"] else 1)
    expected, got = trace(folder), trace(rig.out)
    assert [(row["time"], row["vehicle"]) for row in got] == [(row["time"], row["vehicle"]) for row in expected]
    for ours, theirs in zip(got, expected, strict=True):
        assert abs(complex(float(ours["x"]) - float(theirs["x"]), float(ours["y"]) - float(theirs["y"]))) < 1e-3
    assert all(summary(rig.out)[key] == summary(folder)[key] for key in ("radio", "warnings", "latched_faults"))
    assert (rig.out / "radio.csv").read_text() == (folder / "radio.csv").read_text()
    assert [row["lane"] for row in got] == [row["lane"] for row in expected]
    if scenario.traffic:
        assert summary(rig.out)["vehicles"] > scenario.ros.pool, "no process served a second vehicle"


@pytest.mark.slow
def test_lockstep_equals_sim_on_the_other_path_too(rig):
    rig.environment[compiled.SWITCH], words = (
        "1" if compiled.IS_ON else "0",
        settings("start.per_route=2", "duration=5"),
    )
    sim = rig.start(sys.executable, "-m", "cav_tools", "sim", "ramp", *words, "--out", "sim")
    assert rig.up("ramp", *words, "--set", "clock=lockstep").wait(120) == sim.wait(120) == 0
    assert summary(rig.out)["code"] == summary(rig.folder / "sim")["code"] != compiled.PATH
    assert trace(rig.out) == trace(rig.folder / "sim")


@pytest.mark.slow
def test_a_listener_that_comes_late_gets_every_slot_of_what_the_nodes_hand_each_other(rig):
    drives = rig.listen(AckermannDriveStamped, "/v7/drive")
    rig.up("ramp", *settings(PAIR, "duration=60"))
    rig.until(lambda: len(drives) > 20)
    kept, statuses = [], rig.listen(msg.ControlStatus, "/v7/mpc/status")
    rig.node.create_subscription(msg.Plans, "/v7/inbox/plans", kept.append, qos.writer(200))
    rig.until(lambda: len(kept) > 100 and len(statuses) > 30)
    assert [inbox.slot for inbox in kept] == list(range(kept[0].slot, kept[0].slot + len(kept)))
    assert kept[0].slot < statuses[0].inputs.slot - 30 and any(inbox.senders for inbox in kept[:30])
    assert {status.inputs.slot % 3 for status in statuses} == {0, 1, 2}


@pytest.mark.slow
def test_a_node_of_ones_own_is_heard_on_a_topic_between_the_nodes(rig):
    statuses = rig.listen(msg.ControlStatus, "/v7/mpc/status")
    rig.up("ramp", *settings(PAIR, "duration=60"))
    rig.until(lambda: any(status.planned for status in statuses))
    inbox = rig.node.create_publisher(msg.Trajectories, "/v7/inbox/trajectories", qos.writer())
    states = np.zeros((5, 4), np.float32)

    def is_heard():
        slot = statuses[-1].inputs.slot + 1
        inbox.publish(encode.trajectories([Trajectory("mine", "main", slot / 30, 3, 0, 0, 50, 4, 2, states)], slot))
        return any("mine" in status.heard for status in statuses)

    rig.until(is_heard)


def test_a_real_time_run_shows_its_interface_stops_on_request_and_ends_whole(rig):
    drives, odometry = rig.listen(AckermannDriveStamped, "/v7/drive"), rig.listen(Odometry, "/v7/odom")
    frames, markers = rig.listen(TFMessage, "/tf"), rig.listen(MarkerArray, "/markers")
    clock, air = rig.listen(Clock, "/clock"), rig.listen(msg.Packet, "/v2x/air")
    up = rig.up("ramp", *settings(PAIR))
    rig.more(drives, 10)
    rig.until(
        lambda: {"road", "references", "trajectories", "radio_links"} <= {m.ns for a in markers for m in a.markers}
    )

    def nodes():
        return {f"{space.rstrip('/')}/{name}" for name, space in rig.node.get_node_names_and_namespaces()}

    # The run does not wait for this test, which finds each node and each publisher in its own time.
    own = {f"/{seat}/{node}" for seat in ("a", "v7") for node in ("planner", "mpc", "v2x_bridge")}
    rig.until(lambda: own <= nodes() and {"a", "7"} <= {packet.sender for packet in air})
    rig.until(lambda: odometry and frames and clock and decode.seconds(clock[-1].clock) > 0.5)
    assert nodes() == {"/test", "/merge_world", *own}
    ends = rig.node.get_publishers_info_by_topic("/v2x/air") + rig.node.get_subscriptions_info_by_topic("/v2x/air")
    assert {end.node_name for end in ends} == {"v2x_bridge", "test"}
    assert {packet.sender for packet in air} == {"a", "7"}
    assert {(t.header.frame_id, t.child_frame_id) for t in frames[-1].transforms} == {
        ("map", "a/base_link"),
        ("map", "v7/base_link"),
    }
    assert all(drive.header.stamp.nanosec % 10**8 == 0 for drive in drives)

    assert rig.call(Trigger, "/stop").success
    rig.hears("/a/mpc", "told to stop: stopped")
    rig.until(lambda: odometry[-1].twist.twist.linear.x < 1e-6)
    started = children(up)
    up.send_signal(signal.SIGINT)
    assert rig.finish(up) == 130
    assert not any(map(is_alive, started))
    assert summary(rig.out)["interrupted"] and (rig.out / "report.html").is_file()


@pytest.mark.slow
def test_a_status_names_the_inputs_that_give_its_command_again(rig):
    topics = {"objects": msg.Objects, "reference": msg.Reference, "inbox/trajectories": msg.Trajectories}
    heard = {name: [] for name in (*topics, "mpc/status")}
    for name, kind in (topics | {"mpc/status": msg.ControlStatus}).items():
        rig.node.create_subscription(kind, f"/v7/{name}", heard[name].append, qos.writer(1000))
    overrides = (PAIR, "duration=3", *BAD_RADIO)
    assert rig.finish(rig.up("ramp", *settings(*overrides))) == 0

    scenario = prepare("ramp", overrides)
    controller, commands = Controller(briefing_of(scenario, scenario.vehicles[1])), 0
    objects = {decode.objects_key(each): each for each in heard["objects"]}
    references, inboxes = ({each.slot: each for each in heard[name]} for name in ("reference", "inbox/trajectories"))
    assert heard["mpc/status"][0].inputs.first
    for status in heard["mpc/status"]:
        used = status.inputs
        output = controller.step(
            used.slot,
            decode.trajectory_inbox(used.slot, [inboxes[slot] for slot in used.inboxes]),
            decode.Odometry(*used.odometry),
            decode.objects(objects[tuple(used.objects)], used.objects_time) if used.objects else None,
            decode.reference(references[used.reference[0]]) if used.reference else None,
            used.hold,
        )
        assert tuple(output.command or ()) == tuple(status.command)
        commands += bool(output.command)
    assert commands >= 10


@pytest.mark.slow
def test_nodes_that_are_killed_are_reported_and_join_in_again(rig):
    drives, statuses = rig.listen(AckermannDriveStamped, "/v7/drive"), rig.listen(msg.ControlStatus, "/v7/mpc/status")
    up = rig.up("flow", *settings(PAIR, "traffic={main: 0, ramp: 0}", "duration=300", "ros.processes=node"))
    rig.more(drives, 5)
    for node, complaint in (("planner", "no planner"), ("v2x_bridge", "no bridge"), ("mpc", None)):
        process, command = next(each for each in children(up).items() if node in each[1] and "__ns:=/v7" in each[1])
        os.kill(process, signal.SIGKILL)
        rig.hears("/merge_world", f"/v7/{node}")
        if complaint:
            rig.hears("/v7/mpc", complaint)
            assert all(drive.drive.speed > 5 for drive in rig.more(drives, 3))
        rig.start(*command)
        rig.until(lambda: f"/v7/{node}" not in rig.diagnostics["/merge_world"])  # noqa: B023
        statuses.clear()
        rig.until(lambda: any(s.planned for s in statuses) and any(s.inputs.inboxes for s in statuses))
    up.send_signal(signal.SIGINT)
    rig.finish(up)
    assert summary(rig.out)["contacts"] == 0 and summary(rig.out)["missed_steps"] > 0


@pytest.mark.slow
def test_a_process_that_dies_for_good_fails_the_run(rig, assert_safe):
    drives = rig.listen(AckermannDriveStamped, "/cav1/drive")
    up = rig.up("ramp", *settings("vehicles=[{id: cav1, route: main, s: 0, speed: 5}]", "duration=6"))
    rig.more(drives, 3)
    os.kill(next(process for process, command in children(up).items() if "mpc" in command), signal.SIGKILL)
    assert rig.finish(up) == 1 and summary(rig.out)["verdict"] == "failed"
    assert "/cav1/mpc" in summary(rig.out)["reasons"][0]
    assert_safe(rig.out)


@pytest.mark.slow
def test_a_process_that_dies_is_started_again_if_asked_and_none_outlives_up(rig):
    statuses = []
    rig.node.create_subscription(msg.ControlStatus, "/cav1/mpc/status", statuses.append, qos.writer())
    up = rig.up("ramp", *settings("vehicles=[{id: cav1, route: main, s: 0, speed: 0}]", "ros.restart=0"))
    rig.until(lambda: statuses and statuses[-1].inputs.slot > 0)
    os.kill(next(process for process, command in children(up).items() if "mpc" in command), signal.SIGKILL)
    rig.until(lambda: any(status.inputs.first and status.inputs.slot > 0 for status in statuses))
    started = children(up)
    up.kill()
    rig.until(lambda: not any(map(is_alive, started)))
    assert summary(rig.out)["interrupted"]


@pytest.mark.slow
def test_a_process_that_never_answers_the_roll_call_is_started_again(rig, capfd):
    up = rig.up("ramp", *settings(PAIR, "clock=lockstep", "duration=1"))
    rig.until(lambda: any("__ns:=/v7" in command for command in children(up).values()))
    os.kill(next(process for process, command in children(up).items() if "__ns:=/v7" in command), signal.SIGSTOP)
    assert rig.finish(up) == 0 and len(trace(rig.out)) == 2 * 11
    assert [line.split()[0] for line in capfd.readouterr().err.splitlines() if "started again" in line] == ["v7"]
    assert not list(rig.out.glob(".*"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--external", "cav99"], "cav99"),
        (["--external", "cav99", "--external", "cav1", "--set", "clock=lockstep"], "cav99"),
        (["--external", "cav1", "--set", "clock=lockstep"], "lockstep"),
        (["--set", "car.odom_topic=no topic"], "car.odom_topic"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, arguments, cause):
    command = [sys.executable, "-m", "cav_tools", "up", "ramp", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
