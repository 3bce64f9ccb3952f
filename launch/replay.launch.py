"""Plays a bag in RViz."""

from cav_tools.bags.launching import replay_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return replay_description()
