"""Messages as bytes for the air, and back. docs/packets.md gives every layout. All numbers are little-endian."""

import struct

from cav_core.messages import Plan, Trajectory

Message = Trajectory | Plan
UNREADABLE = (struct.error, IndexError, ValueError)  # what a decoder raises for bytes that are no payload


class Malformed(ValueError):
    """What arrived cannot be used. The first argument is the reason under which it is counted."""
