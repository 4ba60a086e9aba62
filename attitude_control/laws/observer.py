"""What `time_optimal` learns from how the vehicle answers its torque.

The disturbance is the torque that explains the rest of the measured acceleration. It is measured
against the torque really given, so saturation cannot wind it up.
"""

from math import exp
from typing import Any, NamedTuple

from attitude_control.actuators.base import usage
from attitude_control.geometry import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add_scaled,
    between,
    clamp,
    combine,
    norm,
    scale,
    short_way,
    subtract,
    to_rotation_vector,
    transform,
)
from attitude_control.laws.base import Situation
from attitude_control.portable import portable
from attitude_control.vehicle import Body

_CALM = 0.08
"""The share of the acceleration that noise may take, in the median sample."""
_ADAPTATION = 1.04
"""The factor by which the bandwidth moves in one sample."""
_LARGEST_DISTURBANCE = 0.9


class Learned(NamedTuple):
    disturbance: Vec3
    gyro_bias: Vec3
    bandwidth_share: float
    """The share of the full bandwidth that the sensors' noise allows."""
    applied: Vec3
    """The torque on the body now, behind the actuators' lag."""
    attitude: Quat
    rate: Vec3
    surprise: Vec3
    """The part of the last change of rate that the torque did not explain."""


NOTHING_LEARNED = Learned(ZERO, ZERO, 1.0, ZERO, IDENTITY, ZERO, ZERO)


@portable
def observe(gains: Any, body: Body, now: Situation, last: Learned, near_target: bool) -> Learned:
    dt, share = now.dt, last.bandwidth_share
    disturbance, bias = last.disturbance, last.gyro_bias
    if dt == 0.0:
        return Learned(disturbance, bias, share, ZERO, now.attitude, now.rate, ZERO)

    applied = mean_applied = now.given
    if gains.lag > 0.0:
        left = exp(-dt / gains.lag)
        behind = subtract(last.applied, now.given)
        applied = add_scaled(now.given, left, behind)
        mean_applied = add_scaled(now.given, gains.lag / dt * (1.0 - left), behind)
    expected = transform(body.inverse_inertia, subtract(mean_applied, now.gyroscopic))
    surprise = add_scaled(subtract(now.rate, last.rate), -dt, expected)
    turned = to_rotation_vector(short_way(between(last.attitude, now.attitude)))
    slip = subtract(combine(0.5 * dt, now.rate, 0.5 * dt, last.rate), turned)
    slip = add_scaled(slip, -dt, bias)

    # Differences leave out steady model errors. The divisors undo their gain on white noise.
    p, k = share * gains.position_gain, share * gains.rate_gain
    slip_size = norm(slip)
    jitter = p * k * slip_size / 1.41 + (p + k) * norm(subtract(surprise, last.surprise)) / 2.45
    share *= 1.0 / _ADAPTATION if jitter > _CALM * gains.acceleration else _ADAPTATION
    share = clamp(share, gains.least_bandwidth_share, 1.0)

    # In a slew, an error in the inertia would be taken for a disturbance.
    if near_target and gains.integral_gain > 0.0:
        pace = min(share * gains.integral_gain, 0.5 / dt)
        unexplained = add_scaled(transform(body.inertia, surprise), -dt, disturbance)
        disturbance = add_scaled(disturbance, pace, unexplained)
        used = usage(gains.torque_envelope, disturbance)
        if used > _LARGEST_DISTURBANCE:
            disturbance = scale(_LARGEST_DISTURBANCE / used, disturbance)
        if slip_size * p * k < gains.acceleration:  # More is a jump of the estimate, not a bias.
            bias = add_scaled(bias, 0.1 * pace, slip)
    return Learned(disturbance, bias, share, applied, now.attitude, now.rate, surprise)
