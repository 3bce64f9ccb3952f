"""Twelve vehicles meet at the crossroads."""

from merge_world.ros.launching import run_description

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return run_description("crossroads", __file__)
