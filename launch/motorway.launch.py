"""Ten vehicles overtake, move over and merge on three lanes with two on-ramps."""

from launch import LaunchDescription
from merge_world.ros.launching import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description("motorway_small", __file__)
