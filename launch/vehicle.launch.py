"""One vehicle's planner, mpc and v2x_bridge, in its namespace."""

from launch import LaunchDescription
from merge_world.ros.launching import vehicle_description


def generate_launch_description() -> LaunchDescription:
    return vehicle_description()
