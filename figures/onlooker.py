"""Subscribes to /markers until it is ended, as RViz would."""

import rclpy
from visualization_msgs.msg import MarkerArray

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("onlooker")
    node.create_subscription(MarkerArray, "/markers", lambda _: None, 10)
    rclpy.spin(node)
