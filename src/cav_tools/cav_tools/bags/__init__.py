"""Writes, reads and plays rosbag2 recordings. Only ``player`` needs rclpy."""
