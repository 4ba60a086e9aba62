"""What `time_optimal` learns from how the vehicle answers its torque.

It learns a steady disturbance, the gyro's bias, a lag that was not declared, and the bandwidth
that the sensors' noise allows. It measures against the torque really given, so saturation winds
nothing up, and it never divides by the time between samples, which may be tiny.
"""

from math import copysign
from typing import NamedTuple

from attitude_control.actuators.base import usage
from attitude_control.geometry import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    between,
    clamp,
    combine,
    dot,
    norm,
    scale,
    subtract,
    transform,
)
from attitude_control.laws.base import Situation
from attitude_control.portable import Table, portable
from attitude_control.vehicle import Body

_CALM = 0.08
"""The share of the acceleration that noise may take, in the median sample."""
_GENTLY, _SHARPLY = 1.02, 1.2
"""The factors by which the bandwidth moves in one sample."""
_STAMP_DOUBT = 0.3
"""The share by which the time between two stamps may be wrong."""
_INERTIA_DOUBT = 0.17
"""The share of the net torque that a wrong inertia may explain."""
_LAG_DOUBT = 3.0
"""How much more a change of torque counts, as a wrong lag may explain half of it."""
_HELD = 0.1
"""A vehicle that answers full torque by less than this share is held, not disturbed."""
_LARGEST_DISTURBANCE = 0.9
_LARGEST_BIAS = 0.05
"""In rad/s: about 3°/s, as much as an uncalibrated MEMS gyro has."""
_BIAS_PACE = 0.3
_LAG_PACE = 2.0


class Observer(NamedTuple):
    period: float
    lag: float
    """As declared."""
    most_extra_lag: float
    least_share: float
    acceleration: float
    """What can be kept up about every axis, or on rotors every axis of tilt."""
    faint_torque: float
    """Noise stays under this, so more is a manoeuvre."""
    torque_envelope: Table
    steady_envelope: Table


class Learned(NamedTuple):
    disturbance: Vec3
    gyro_bias: Vec3
    extra_lag: float
    share: float
    """Of the bandwidth, as the noise allows."""
    applied: Vec3
    """The torque on the body now, behind the lag."""
    felt: Vec3
    """Inertia times the measured acceleration, smoothed."""
    unexplained: Vec3
    """The part of it that the torque does not explain."""
    effort: float
    """The fading peak of how hard the vehicle manoeuvres, as a torque."""
    attitude: Quat
    rate: Vec3
    rate_change: Vec3


NOTHING_LEARNED = Learned(ZERO, ZERO, 0.0, 1.0, ZERO, ZERO, ZERO, 0.0, IDENTITY, ZERO, ZERO)


@portable
def observe(
    observer: Observer, body: Body, now: Situation, last: Learned, bandwidth: float, pace: float
) -> Learned:
    """Take in one sample. `pace` is how quickly the disturbance is learned, in 1/s."""
    disturbance, bias, extra_lag, share, applied, felt, unexplained, effort, _, rate, _ = last
    dt = now.dt
    if dt == 0.0:  # What was learned is kept, and the filters start again as if all were steady.
        filters = (scale(-1.0, disturbance), ZERO, disturbance, 0.0, now.attitude, now.rate, ZERO)
        return Learned(disturbance, bias, extra_lag, share, *filters)

    lag = observer.lag + extra_lag
    step = dt if dt * bandwidth < 0.5 else 0.5 / bandwidth  # Over a gap, filters would overshoot.
    behind = subtract(now.given, applied)
    arrived = step / (step + lag)
    applied = add_scaled(applied, arrived, behind)
    net = subtract(applied, now.gyroscopic)
    expected = add(net, disturbance)
    rate_change = subtract(now.rate, rate)
    impulse = transform(body.inertia, rate_change)

    kept, weight = 1.0 - bandwidth * step, bandwidth * step / dt
    felt = combine(kept, felt, weight, impulse)
    unexplained = combine(kept, unexplained, weight, add_scaled(impulse, -dt, net))
    residual = subtract(unexplained, disturbance)
    residual_size, expected_size, behind_size = norm(residual), norm(expected), norm(behind)
    effort = max(
        min(expected_size, norm(net)), _LAG_DOUBT * behind_size, 0.7 * kept * effort + 0.3 * effort
    )

    # A vehicle that falls short whenever the torque rises is later than the model.
    surprise = combine(1.0 / observer.period, impulse, -dt / observer.period, expected)
    excitation = behind_size**2 + observer.faint_torque**2
    confusion = expected_size**2 + 10.0 * residual_size**2 + dot(surprise, surprise)
    lateness = -arrived * dot(behind, surprise) / (excitation + confusion)
    extra_lag += _LAG_PACE * (lag + observer.period) * lateness
    extra_lag = clamp(extra_lag, 0.0, observer.most_extra_lag)

    mean_rate = subtract(add_scaled(rate, 0.5, rate_change), bias)
    slip = _slip(last.attitude, now.attitude, mean_rate, dt)
    slip_size = norm(slip)
    share = _calmed(observer, last, bandwidth, lag, slip_size, norm(mean_rate), rate_change)

    motion, learning = norm(felt), pace * step
    if motion > _HELD * residual_size or usage(observer.torque_envelope, now.given) < 0.99:
        doubt = _INERTIA_DOUBT * max(effort - observer.faint_torque, 0.0)
        if residual_size > doubt:
            trusted = learning * (1.0 - doubt / residual_size)
            disturbance = add_scaled(disturbance, trusted, residual)
            used = usage(observer.steady_envelope, disturbance)
            if used > _LARGEST_DISTURBANCE:
                disturbance = scale(_LARGEST_DISTURBANCE / used, disturbance)
        if motion < observer.faint_torque:  # Under acceleration, a late attitude slips too.
            jump = max(slip_size * bandwidth * bandwidth / observer.acceleration, 1.0)
            bias = _at_most(
                _LARGEST_BIAS, add_scaled(bias, _BIAS_PACE * learning / dt / jump, slip)
            )
    filters = (applied, felt, unexplained, effort, now.attitude, now.rate, rate_change)
    return Learned(disturbance, bias, extra_lag, share, *filters)


@portable
def _slip(before: Quat, after: Quat, mean_rate: Vec3, dt: float) -> Vec3:
    """Return the turn that the gyro saw, less the turn that the attitude made."""
    x, y, z, w = between(before, after)
    angle_per_sine = copysign(6.0, w) / (2.0 + abs(w))  # Right to the fourth order.
    return combine(dt, mean_rate, -angle_per_sine, (x, y, z))


@portable
def _calmed(
    observer: Observer,
    last: Learned,
    bandwidth: float,
    lag: float,
    slip: float,
    speed: float,
    rate_change: Vec3,
) -> float:
    """Move the bandwidth's share toward that at which noise takes `_CALM` of the acceleration."""
    # The divisors undo the gain that first and second differences have on white noise.
    per_slip = bandwidth * bandwidth / 1.41
    per_kink = bandwidth * (2.0 + lag * bandwidth) / 2.45
    kink = norm(subtract(rate_change, last.rate_change))
    calm = _CALM * observer.acceleration
    if per_slip * slip + per_kink * kink < calm:
        return min(last.share * _GENTLY, 1.0)
    # In motion, uneven stamps look like noise, but put none in the torque.
    slip = max(slip - observer.period * speed, 0.0)
    jitter = per_slip * slip + per_kink * (kink - _STAMP_DOUBT * norm(rate_change))
    if jitter < calm:
        return last.share
    return max(last.share / (_SHARPLY if jitter > 3.0 * calm else _GENTLY), observer.least_share)


@portable
def _at_most(length: float, vector: Vec3) -> Vec3:
    size = norm(vector)
    return vector if size <= length else scale(length / size, vector)
