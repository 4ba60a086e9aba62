"""Watches the stream of estimates for what no single sample shows."""

from collections import deque
from math import cos, degrees, radians
from statistics import median

from attitude_control.geometry import (
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    angle_of,
    between,
    combine,
    conjugate,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    short_way,
    subtract,
    to_rotation_vector,
)

SMALLEST_RESET = radians(20.0)
"""A smaller jump is controlled away like any other error."""

_RESET_COSINE = cos(0.5 * SMALLEST_RESET)
_WINDOW = 0.5
_SMALLEST_DISAGREEMENT = radians(2.0)

Estimate = tuple[float, Quat, Vec3]


def estimator_reset(last: Estimate, new: Estimate) -> Quat | None:
    """Return the jump between two estimates in world axes, if the gyro does not explain it."""
    (x, y, z, w), attitude = last[1], new[1]
    if abs(x * attitude[0] + y * attitude[1] + z * attitude[2] + w * attitude[3]) > _RESET_COSINE:
        return None
    half = 0.5 * (new[0] - last[0])
    expected = multiply(last[1], from_rotation_vector(combine(half, last[2], half, new[2])))
    jump = multiply(attitude, conjugate(expected))
    return jump if angle_of(jump) > SMALLEST_RESET else None


class GyroCheck:
    """Compares the turn that the gyro adds up to with the one that the attitude makes."""

    def __init__(self) -> None:
        self._by_gyro = self._by_attitude = self._in_world = ZERO
        self._elapsed = 0.0
        self._samples = 0
        self._suspect = False

    def add(self, last: Estimate, new: Estimate) -> str | None:
        """Return the likely cause, once the two have disagreed in two windows running."""
        dt = new[0] - last[0]
        turn = to_rotation_vector(short_way(between(last[1], new[1])))
        self._by_attitude = add(self._by_attitude, turn)
        self._in_world = add(self._in_world, rotate(new[1], turn))
        self._by_gyro = add_scaled(self._by_gyro, 0.5 * dt, add(last[2], new[2]))
        self._elapsed += dt
        self._samples += 1
        if self._elapsed < 0.5 * _WINDOW or self._samples < 2:
            return None
        suspect, finding = self._suspect, self._judge()
        self._by_gyro = self._by_attitude = self._in_world = ZERO
        self._elapsed, self._samples, self._suspect = 0.0, 0, finding is not None
        return finding if suspect else None

    def _judge(self) -> str | None:
        gyro, attitude = norm(self._by_gyro), norm(self._by_attitude)
        allowed = max(_SMALLEST_DISAGREEMENT, 0.3 * max(gyro, attitude))
        if norm(subtract(self._by_gyro, self._by_attitude)) <= allowed:
            return None
        if 30.0 * attitude < gyro < 110.0 * attitude:
            cause = "the gyro is probably in deg/s, and must be in rad/s"
        elif gyro < 0.1 * attitude:
            cause = "the rates are probably not filled in, or scaled down"
        elif attitude < 0.1 * gyro:
            cause = "the attitude is probably frozen, or the gyro has a large bias"
        elif norm(subtract(self._by_gyro, self._in_world)) <= allowed:
            cause = "the rates are probably in the world frame, and must be in the body frame"
        elif dot(self._by_gyro, self._by_attitude) < -0.95 * gyro * attitude:
            cause = "the gyro's sign or frame is probably wrong, or the quaternion is inverted"
        elif abs(gyro - attitude) <= allowed:
            cause = "the two are probably in different frames, such as FRD and FLU"
        else:
            cause = "the gyro's scale or the stamps are probably wrong"
        return (
            f"the gyro and the attitude disagree: the gyro reads {gyro / self._elapsed:.3g} rad/s "
            f"while the attitude turns at {attitude / self._elapsed:.3g} rad/s "
            f"({degrees(attitude / self._elapsed):.3g} deg/s); {cause}"
        )


class RateMeter:
    """The rate of estimates, from a median, so that one gap does not count as slowness."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=9)
        self.rate: float | None = None

    def add(self, interval: float) -> None:
        self._intervals.append(interval)
        if len(self._intervals) >= 5:
            self.rate = 1.0 / median(self._intervals)
