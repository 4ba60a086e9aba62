"""The controller and the bridge to reaction wheels on ODrives. Start the IMU's driver yourself."""

from attitude_control.nodes.launching import Launch, describe
from attitude_control.parameters.hardware import WHEEL_CHECK


def _nodes(launch: Launch) -> list[object]:
    checking = WHEEL_CHECK.convert(launch.arguments["wheel_check"])
    commander = "attitude_wheel_check" if checking else "attitude_controller"
    return [launch.node(commander), launch.node("attitude_odrive")]


def generate_launch_description() -> object:
    return describe(_nodes, wheel_check=("false", WHEEL_CHECK.help))
