"""Why a vehicle is stopped, as ``ControlStatus.state`` names it and in words."""

from enum import Enum

DRIVING = "driving"


class Stop(str, Enum):
    """The value is the name on the topics."""

    DISABLED = "disabled"
    STOPPED = "stopped"
    HELD = "held"
    THROUGH = "through"
    NO_WORLD = "no_world"
    NO_ODOMETRY = "no_odometry"
    STALE_ODOMETRY = "stale_odometry"
    POSITION_JUMP = "position_jump"
    FROZEN_POSE = "frozen_pose"
    WRONG_TWIST = "wrong_twist"
    OFF_ROAD = "off_road"
    SENSORS_LOST = "sensors_lost"
    NOT_FOLLOWING = "not_following"
    FOREIGN_DRIVER = "foreign_driver"
    LATE_COMMANDS = "late_commands"
    CLOCK_OFFSET = "clock_offset"
    TOUCHED_OBJECT = "touched_object"


# Those that are not listed were asked for.
FAULTS = {
    Stop.NO_WORLD.value: "nothing comes from the world",
    Stop.NO_ODOMETRY.value: "it has no odometry",
    Stop.STALE_ODOMETRY.value: "its odometry has fallen silent",
    Stop.POSITION_JUMP.value: "its position has jumped",
    Stop.FROZEN_POSE.value: "its odometry's pose has stood still while the car must have moved",
    Stop.WRONG_TWIST.value: "its odometry's twist disagrees with its positions",
    Stop.OFF_ROAD.value: "a corner of its body is off the road",
    Stop.SENSORS_LOST.value: "its sensors have fallen silent, or their objects are stale",
    Stop.NOT_FOLLOWING.value: "it does not follow its commands",
    Stop.FOREIGN_DRIVER.value: "a driver publishes its odometry, and it is not named external",
    Stop.LATE_COMMANDS.value: "commands kept coming late on a busy computer, and time cannot wait for a real car",
    Stop.CLOCK_OFFSET.value: "its clock has disagreed with another computer's",
    Stop.TOUCHED_OBJECT.value: "its body has touched an object that its own sensors report",
}
