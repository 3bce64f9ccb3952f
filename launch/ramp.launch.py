"""Ten vehicles merge at the on-ramp."""

from merge_world.ros.launching import run_description

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return run_description("ramp", __file__)
