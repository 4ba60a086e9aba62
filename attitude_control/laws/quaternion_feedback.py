"""Biggs and Horri (42): the classic feedback of the error quaternion's vector part."""

from math import sqrt
from typing import NamedTuple

from attitude_control.geometry import Vec3, combine, vector_part
from attitude_control.laws.base import Law, Situation, gain, torque_for
from attitude_control.parameters import Settings
from attitude_control.portable import portable
from attitude_control.switching import SIGN_BASED
from attitude_control.vehicle import Body, Vehicle

STIFFNESS = gain("quaternion_feedback.stiffness", "k. The damping is 2√k.", "1/s²")


class Gains(NamedTuple):
    stiffness: float


def design(settings: Settings, vehicle: Vehicle) -> Gains:
    if given := settings[STIFFNESS.name]:
        return Gains(given)
    # The vector part is half the angle, so this law can be stiffer before it overshoots.
    frequency = min(2.0 * vehicle.natural_frequency(STIFFNESS.name), 0.5 * vehicle.fastest_pole())
    return Gains(frequency**2)


@portable
def torque(gains: Gains, body: Body, now: Situation, memory: Vec3) -> tuple[Vec3, Vec3]:
    k = gains.stiffness
    acceleration = combine(-k, vector_part(now.error), -2.0 * sqrt(k), now.rate_error)
    return torque_for(body, now, acceleration), memory


LAW = Law((STIFFNESS,), design, torque, SIGN_BASED)
