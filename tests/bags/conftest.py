import importlib.util


def has(*modules):
    return all(importlib.util.find_spec(module) for module in modules)


collect_ignore_glob = [] if has("rclpy", "cav_msgs") else ["test_recording*.py"]
if not has("rosbags", "mcap_ros2"):
    collect_ignore_glob = ["test_*.py"]
