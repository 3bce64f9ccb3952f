"""Twelve vehicles meet at the crossroads."""

from launch import LaunchDescription
from merge_world.ros.launching import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description("crossroads", __file__)
