"""The controller and the bridge to PX4 or ArduPilot Copter, over MAVLink."""

from attitude_control.nodes.launching import Launch, describe


def _nodes(launch: Launch) -> list[object]:
    return [launch.node("attitude_controller"), launch.node("attitude_mavlink")]


def generate_launch_description() -> object:
    return describe(_nodes)
