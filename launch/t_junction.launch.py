"""Three vehicles meet at the T-junction."""

from merge_world.ros.launching import run_description

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return run_description("t_junction", __file__)
