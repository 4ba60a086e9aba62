"""What turns a wanted torque into commands: plain torque, reaction wheels or rotors."""

from attitude_control.actuators.base import Actuators
from attitude_control.actuators.plain import build_plain
from attitude_control.actuators.rotors import build_rotors
from attitude_control.actuators.wheels import build_wheels
from attitude_control.errors import ParameterError
from attitude_control.parameters import Settings

__all__ = ["Actuators", "build_actuators"]


def build_actuators(settings: Settings) -> Actuators:
    wheels, rotors = (
        any(name.startswith(group) for name in settings.given) for group in ("wheels.", "rotors.")
    )
    if wheels and rotors:
        raise ParameterError("a vehicle has wheels or rotors, not both; remove one group")
    return (build_wheels if wheels else build_rotors if rotors else build_plain)(settings)
