"""Lu and Wie (23): track a rate that is shaped by the error, through a boundary layer."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from attitude_control.geometry import (
    Vec3,
    add_scaled,
    clamp_axes,
    combine,
    cross,
    dot,
    vector_part,
)
from attitude_control.laws.base import Law, Situation, gain, torque_for
from attitude_control.parameters import Settings
from attitude_control.portable import portable
from attitude_control.switching import SIGN_BASED
from attitude_control.vehicle import Body, Vehicle

PARAMETERS = (
    gain("rate_shaping.slew_rate", "α, which scales the shaped rate.", "rad/s"),
    gain("rate_shaping.boundary_layer", "a, the rate error at which feedback saturates.", "rad/s"),
    gain("rate_shaping.tracking_gain", "λ, the feedback inside the boundary layer.", "1/s"),
    gain(
        "rate_shaping.shape",
        "The shaped rate is -α k q, with k = 1, 1 + w or 2 - w for shape 1, 2 or 3.",
        kind="integer",
        default=1,
        minimum=1,
        maximum=3,
    ),
)

# The most that k |q| reaches for each shape, out to the hysteresis gap.
_PEAK_RATE = {1: 1.0, 2: 1.3, 3: 2.1}


class Gains(NamedTuple):
    slew_rate: float
    boundary_layer: float
    tracking_gain: float
    shape: int


def design(settings: Settings, vehicle: Vehicle) -> Gains:
    """Section 6 of the paper, with λ held to what the control rate can carry."""
    slew_rate, layer, tracking, shape = (settings[parameter.name] for parameter in PARAMETERS)
    slew_rate = slew_rate or min(
        _allowed_rate(vehicle) / _PEAK_RATE[shape], 0.5 * vehicle.fastest_pole()
    )
    pull = slew_rate * (slew_rate + (layer or 0.02 * slew_rate)) / 2.3  # λa, from (36)
    tracking = tracking or min(pull / (layer or 0.02 * slew_rate), vehicle.fastest_pole())
    return Gains(slew_rate, layer or pull / tracking, tracking, shape)


def _allowed_rate(vehicle: Vehicle) -> float:
    """Return (39), taken for each face of the torque envelope, or a lower rate limit."""
    faces = np.array(vehicle.torque_envelope("rate_shaping.slew_rate"))
    spread = vehicle.most_moment - vehicle.least_moment
    load = 1.887 * np.abs(faces @ vehicle.inertia).sum(axis=1) + spread * np.abs(faces).sum(axis=1)
    return min(sqrt(2.0 / load.max()), vehicle.max_rate, 0.8 * vehicle.momentum_rate())


@portable
def torque(gains: Gains, body: Body, now: Situation, memory: Vec3) -> tuple[Vec3, Vec3]:
    q, w = vector_part(now.error), now.error[3]
    slope = 0.0 if gains.shape == 1 else 1.0 if gains.shape == 2 else -1.0
    k = (2.0 if gains.shape == 3 else 1.0) + slope * w
    q_rate = combine(0.5 * w, now.rate_error, 0.5, cross(q, now.rate_error))
    k_rate = -0.5 * slope * dot(q, now.rate_error)

    alpha, layer = gains.slew_rate, gains.boundary_layer
    shaped_acceleration = combine(-alpha * k_rate, q, -alpha * k, q_rate)
    miss = clamp_axes(add_scaled(now.rate_error, alpha * k, q), (layer, layer, layer))
    acceleration = add_scaled(shaped_acceleration, -gains.tracking_gain, miss)
    return torque_for(body, now, acceleration), memory


LAW = Law(PARAMETERS, design, torque, SIGN_BASED)
