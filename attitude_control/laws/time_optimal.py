"""The default law: accelerate flat out, and brake along a curve that ends at the target."""

from math import atan2, radians, sqrt
from typing import NamedTuple

import numpy as np

from attitude_control.actuators.base import reach, usage
from attitude_control.errors import ParameterError
from attitude_control.geometry import (
    TINY,
    Z_AXIS,
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    angle_of,
    clamp,
    combine,
    cross,
    dot,
    norm,
    scale,
    subtract,
    swing_of,
    transform,
    vector_part,
)
from attitude_control.laws.base import Law, Situation, gain
from attitude_control.laws.observer import NOTHING_LEARNED, Learned, observe
from attitude_control.parameters import Settings
from attitude_control.portable import Table, portable
from attitude_control.switching import SIGN_BASED
from attitude_control.vehicle import Body, Vehicle

MARGIN = gain(
    "time_optimal.margin",
    "The share of the actuators' authority that braking plans on.",
    default=0.85,
    minimum=0.05,
    maximum=1.0,
)
INTEGRAL_GAIN = gain(
    "time_optimal.integral_gain",
    "How quickly a steady disturbance is learned; 0 is off.",
    "1/s",
    minimum=0.0,
)

_FINE_ANGLE = radians(0.1)
"""The braking curve turns linear no nearer the target than this; a stiffer loop gains nothing."""
_GYROSCOPIC_SHARE = 0.75
_MOMENTUM_SHARE = 0.9
_UPSIDE_DOWN = 0.1
"""Within this cos(tilt/2) the axis of the tilt follows the noise, so the error's own is used."""
_JUST_OVER = 1.0 + 1e-7
"""Asking for a hair too much lets the allocator be the one that reports saturation."""


class Gains(NamedTuple):
    margin: float
    integral_gain: float
    position_gain: float
    rate_gain: float
    acceleration: float
    """What the actuators can give about every axis, or on rotors every axis of tilt."""
    least_bandwidth_share: float
    lag: float
    tilt_first: bool
    torque_envelope: Table
    momentum_envelope: Table


def design(settings: Settings, vehicle: Vehicle) -> Gains:
    actuators = vehicle.actuators
    envelope = vehicle.torque_envelope("time_optimal's braking curve")
    tilt_first = actuators.kind == "rotors"
    loads = (np.array(envelope) @ vehicle.inertia)[:, : 2 if tilt_first else 3]
    acceleration = 1.0 / float(np.linalg.norm(loads, axis=1).max())
    # The lag is predicted, so only a part of it counts against the bandwidth.
    position_gain = min(
        0.33 / (vehicle.latency - 0.4 * actuators.lag), sqrt(acceleration / _FINE_ANGLE)
    )
    integral_gain = settings[INTEGRAL_GAIN.name]
    if integral_gain is None:
        integral_gain = 0.2 * position_gain
    elif integral_gain > position_gain:
        raise ParameterError(
            f"{INTEGRAL_GAIN.name} ({integral_gain:g}) would oscillate at this control_rate; "
            f"keep it under {position_gain:.3g}"
        )
    return Gains(
        margin=settings[MARGIN.name],
        integral_gain=integral_gain,
        position_gain=position_gain,
        rate_gain=1.5 * position_gain,
        acceleration=acceleration,
        least_bandwidth_share=0.5 if tilt_first else 0.05,
        lag=actuators.lag,
        tilt_first=tilt_first,
        torque_envelope=envelope,
        momentum_envelope=actuators.momentum_envelope,
    )


@portable
def torque(gains: Gains, body: Body, now: Situation, learned: Learned) -> tuple[Vec3, Learned]:
    p = learned.bandwidth_share * gains.position_gain
    near_target = angle_of(now.error) * p * p < 3.0 * gains.acceleration
    learned = observe(gains, body, now, learned, near_target)
    share = learned.bandwidth_share

    steady = subtract(transform(body.inertia, now.feedforward), learned.disturbance)
    holding = add(steady, now.gyroscopic)
    rate_error = subtract(now.rate_error, learned.gyro_bias)
    if gains.lag > 0.0 and now.dt > 0.0:  # The torque on its way will change the rate regardless.
        coming = transform(body.inverse_inertia, subtract(learned.applied, holding))
        rate_error = add_scaled(rate_error, gains.lag, coming)
    # The gyroscopic torque fades as the vehicle brakes, so the curve plans on its mean.
    load = add_scaled(steady, 2.0 / 3.0, now.gyroscopic)

    if gains.tilt_first:
        tilt, heading, upright = _tilt_and_heading(now.error)
        x, y, z = rate_error
        tilting = _approach(gains, body, now, tilt, (x, y, 0.0), ZERO, share)
        turning = _approach(gains, body, now, heading, (0.0, 0.0, z), ZERO, 0.5 * share)
        damping = -0.5 * share * gains.rate_gain * z
        yaw = upright * turning[2] + (1.0 - upright) * damping
        return add(holding, transform(body.inertia, (tilting[0], tilting[1], yaw))), learned

    push = transform(body.inertia, _approach(gains, body, now, now.error, rate_error, load, share))
    return _share_out(gains.torque_envelope, holding, push), learned


@portable
def _tilt_and_heading(error: Quat) -> tuple[Quat, Quat, float]:
    """Split the error. The last value weighs the heading: 1 upright, 0 upside down."""
    x, y, z, w = error
    size = sqrt(z * z + w * w)
    if size < _UPSIDE_DOWN:
        return (x, y, 0.0, w), (0.0, 0.0, 0.0, 1.0), 0.0
    return swing_of(error, Z_AXIS), (0.0, 0.0, z / size, w / size), size * size


@portable
def _approach(
    gains: Gains,
    body: Body,
    now: Situation,
    error: Quat,
    rate_error: Vec3,
    load: Vec3,
    bandwidth_share: float,
) -> Vec3:
    """Return the acceleration that brings the rate error onto the braking curve and along it."""
    p, k = bandwidth_share * gains.position_gain, bandwidth_share * gains.rate_gain
    vector = vector_part(error)
    sine = norm(vector)
    if sine < TINY:  # There is no axis, and the curve is linear.
        return combine(-2.0 * p * k, vector, -(p + k), rate_error)
    axis = scale(1.0 / sine, vector)
    angle = 2.0 * atan2(sine, error[3])

    per_acceleration = transform(body.inertia, axis)
    unloaded = 1.0 / usage(gains.torque_envelope, per_acceleration)
    loaded = reach(gains.torque_envelope, load, per_acceleration)
    braking = gains.margin * clamp(loaded, 0.25 * unloaded, unloaded)
    if angle * p * p <= braking:
        speed, slope = p * angle, p
    else:
        speed = sqrt(2.0 * braking * angle - (braking / p) ** 2)
        slope = braking / speed
    top_speed = _top_speed(gains, body, now, axis, per_acceleration)
    if speed > top_speed:
        speed, slope = top_speed, 0.0

    angle_rate = dot(rate_error, axis)
    sideways = add_scaled(rate_error, -angle_rate, axis)
    axis_rate = combine(0.5 * error[3] / sine, sideways, 0.5, cross(axis, sideways))
    along_curve = combine(-slope * angle_rate, axis, -speed, axis_rate)
    return add_scaled(along_curve, -k, add_scaled(rate_error, speed, axis))


@portable
def _top_speed(gains: Gains, body: Body, now: Situation, axis: Vec3, per_speed: Vec3) -> float:
    """Return the most speed toward the target that rate, torque and momentum limits allow."""
    speed = body.max_rate
    if gains.tilt_first:
        return speed
    momentum = add(transform(body.inertia, now.rate), now.wheel_momentum)
    gyroscopic = usage(gains.torque_envelope, cross(axis, momentum))
    if gyroscopic > TINY:
        speed = min(speed, _GYROSCOPIC_SHARE / gyroscopic)
    if len(gains.momentum_envelope) > 0:
        on_target = add(now.wheel_momentum, transform(body.inertia, now.rate_error))
        room = reach(gains.momentum_envelope, scale(1.0 / _MOMENTUM_SHARE, on_target), per_speed)
        crawl = 0.05 / usage(gains.momentum_envelope, per_speed)
        speed = min(speed, max(_MOMENTUM_SHARE * room, crawl))
    return speed


@portable
def _share_out(envelope: Table, holding: Vec3, push: Vec3) -> Vec3:
    """Fit holding + push in the envelope: `holding` first, and the rest scaled as a vector."""
    wanted = add(holding, push)
    if usage(envelope, wanted) <= 1.0:
        return wanted
    excess = usage(envelope, holding) / _GYROSCOPIC_SHARE
    if excess > 1.0:  # In a quick tumble it cannot be held anyway, and braking matters more.
        holding = scale(1.0 / (excess * excess), holding)
    rest = subtract(wanted, holding)
    return scale(_JUST_OVER, add_scaled(holding, reach(envelope, holding, rest), rest))


LAW = Law((MARGIN, INTEGRAL_GAIN), design, torque, SIGN_BASED, memory=NOTHING_LEARNED)
