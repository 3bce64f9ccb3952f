"""Three vehicles meet at the T-junction."""

from launch import LaunchDescription
from merge_world.ros.launching import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description("t_junction", __file__)
