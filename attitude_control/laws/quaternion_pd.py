"""Bhargavapuri, Sahoo and Kothari (11): a smooth PD law on the error quaternion."""

from typing import NamedTuple

from attitude_control.geometry import ZERO, Vec3, add, combine, vector_part
from attitude_control.laws.base import Law, Situation, gain, scalar_gains, torque_for
from attitude_control.parameters import Settings
from attitude_control.portable import portable
from attitude_control.switching import no_switching, pseudo_target
from attitude_control.vehicle import Body, Vehicle

STIFFNESS = gain("quaternion_pd.stiffness", "kq. Near the target it acts as kq/2 a radian.", "N·m")
DAMPING = gain("quaternion_pd.damping", "kω.", "N·m·s")


class Gains(NamedTuple):
    stiffness: float
    damping: float


def design(settings: Settings, vehicle: Vehicle) -> Gains:
    given = settings[STIFFNESS.name], settings[DAMPING.name]
    return Gains(*scalar_gains(vehicle, STIFFNESS.name, (0.5, 0.5, 0.5), *given))


@portable
def torque(gains: Gains, body: Body, now: Situation, memory: Vec3) -> tuple[Vec3, Vec3]:
    spring = -gains.stiffness * now.error[3]
    feedback = combine(spring, vector_part(now.error), -gains.damping, now.rate_error)
    return add(feedback, torque_for(body, now, ZERO)), memory


LAW = Law(
    (STIFFNESS, DAMPING), design, torque, {"pseudo_target": pseudo_target, "none": no_switching}
)
