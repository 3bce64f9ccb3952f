"""Ten vehicles merge at the on-ramp."""

from launch import LaunchDescription
from merge_world.ros.launching import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description("ramp", __file__)
