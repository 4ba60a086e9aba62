"""Biggs and Horri (48): a critically damped turn about the error's own axis."""

from math import sqrt
from typing import NamedTuple

from attitude_control.geometry import Vec3, combine, to_rotation_vector
from attitude_control.laws.base import Law, Situation, gain, torque_for
from attitude_control.parameters import Settings
from attitude_control.portable import portable
from attitude_control.switching import SIGN_BASED
from attitude_control.vehicle import ANGLE, Body, Vehicle

STIFFNESS = gain("eigenaxis.stiffness", "k, the square of the natural frequency.", "1/s²")


class Gains(NamedTuple):
    stiffness: float


def design(settings: Settings, vehicle: Vehicle) -> Gains:
    return Gains(settings[STIFFNESS.name] or vehicle.natural_frequency(STIFFNESS.name, ANGLE) ** 2)


@portable
def torque(gains: Gains, body: Body, now: Situation, memory: Vec3) -> tuple[Vec3, Vec3]:
    k = gains.stiffness
    acceleration = combine(-k, to_rotation_vector(now.error), -2.0 * sqrt(k), now.rate_error)
    return torque_for(body, now, acceleration), memory


LAW = Law((STIFFNESS,), design, torque, SIGN_BASED)
