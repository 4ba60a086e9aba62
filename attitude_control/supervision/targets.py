"""Which reference is in force: a hold, a setpoint or a trajectory."""

from collections import deque
from math import inf

from attitude_control.errors import SampleError
from attitude_control.geometry import ZERO, Quat, from_rotation_vector, multiply, normalize, scale
from attitude_control.parameters import Settings
from attitude_control.references import Target, Trajectory, Waypoints

_GRACE = 0.5
"""Seconds for which a trajectory counts past its end, unless `reference.timeout` says otherwise."""
_FURTHEST_START = 86_400.0
_MOST_PENDING = 16


class Targets:
    """All times are on the estimates' clock, so a reference pauses and replays with them."""

    def __init__(self, settings: Settings) -> None:
        self._timeout: float = settings["reference.timeout"] or inf
        self._grace: float = settings["reference.timeout"] or _GRACE
        self._world_rates = settings["reference.rate_frame"] == "world"
        self._pending: deque[tuple[float, Trajectory]] = deque(maxlen=_MOST_PENDING)
        self._trajectory: Trajectory | None = None
        self._lead_in: Trajectory | None = None
        self._start = 0.0
        self._time: float | None = None
        self._deadline: float | None = inf
        first = settings.quaternion("reference.quaternion")
        self.target: Target | None = (first, ZERO, ZERO) if first else None
        self.commanded = first is not None
        self.holding = first is None
        self.reason = (
            "following reference.quaternion" if first else "holding the first attitude seen"
        )
        self.refusal: str | None = None
        """Why a trajectory was refused once it came due, until the reader clears this."""

    def set_attitude(self, attitude: Quat) -> None:
        self._pending.clear()
        self._trajectory = None
        self.target = (attitude, ZERO, ZERO)
        self.commanded, self.holding, self.reason = True, False, "following a setpoint"
        self._deadline = None

    def set_trajectory(self, stamp: float, points: Waypoints) -> None:
        """Follow `points` from `stamp`, or from the next estimate if that is zero."""
        if len(points.times) == 0:
            self._pending.clear()
            self._hold("holding, as the trajectory has no points")
            return
        trajectory = Trajectory(points, self._world_rates)
        if stamp and self._time is not None:
            self._check_age(stamp, trajectory, self._time)
        while self._pending and self._pending[-1][0] >= stamp:
            self._pending.pop()
        self._pending.append((stamp, trajectory))

    def restart(self) -> None:
        """Let go of all that was tied to a clock that has jumped back."""
        self._pending = deque((entry for entry in self._pending if not entry[0]), _MOST_PENDING)
        self._time = self._deadline = None
        if self._trajectory:
            self._hold("holding, as time ran back during the trajectory; send it again")
        self.retake_hold()

    def retake_hold(self) -> None:
        if not self.commanded:
            self.target = None

    def follow_reset(self, jump_world: Quat) -> None:
        """Move a hold that was taken from the estimate along with a jump of the estimate."""
        if self.target and not self.commanded:
            self.target = (normalize(multiply(jump_world, self.target[0])), ZERO, ZERO)

    def sample(self, time: float, attitude: Quat) -> Target:
        self._time = time
        target = self.target or (attitude, ZERO, ZERO)
        if self._trajectory:
            target = self._along(self._trajectory, time - self._start)
        elif self._deadline is None:
            self._deadline = time + self._timeout
        elif time > self._deadline:
            self._hold("holding the last setpoint, as no new one came within reference.timeout")
        while self._pending and not time < self._pending[0][0] <= time + _FURTHEST_START:
            target = self._begin(*self._pending.popleft(), time, target)
        self.target = target
        return target

    def _begin(self, stamp: float, trajectory: Trajectory, time: float, present: Target) -> Target:
        start = stamp or time
        try:
            self._check_age(start, trajectory, time)
        except SampleError as error:
            self.refusal = str(error)
            return present
        self._trajectory, self._start = trajectory, start
        early = trajectory.start - (time - start) > 1e-6
        self._lead_in = trajectory.lead_in(time - start, present) if early else None
        self.commanded, self.holding, self.reason = True, False, "following a trajectory"
        return self._along(trajectory, time - start)

    def _along(self, trajectory: Trajectory, elapsed: float) -> Target:
        if elapsed < trajectory.start and self._lead_in:
            return self._lead_in.sample(elapsed)
        if elapsed < trajectory.end:
            return trajectory.sample(max(elapsed, trajectory.start))
        attitude, rate, acceleration = trajectory.point(-1)
        if len(trajectory.points.times) > 1:
            self._hold("holding the end of the trajectory")
        elif elapsed > trajectory.end + self._grace:
            self._hold("holding the last point, as the stream of references has stopped")
        else:  # One point of a stream: it keeps turning until the next is overdue.
            coasted = from_rotation_vector(scale(elapsed - trajectory.end, rate))
            return multiply(attitude, coasted), rate, acceleration
        return attitude, ZERO, ZERO

    def _hold(self, reason: str) -> None:
        self._trajectory, self._deadline = None, inf
        self.target = (self.target[0], ZERO, ZERO) if self.target else None
        self.holding, self.reason = True, reason

    def _check_age(self, start: float, trajectory: Trajectory, time: float) -> None:
        cure = "stamp it by the estimates' clock, or with zero to start now"
        if time > start + trajectory.end + self._grace:
            raise SampleError(
                f"it is {time - start:.1f} s old, and only {trajectory.end:.3g} s long; {cure}"
            )
        if start > time + _FURTHEST_START:
            raise SampleError(f"it starts {start - time:.0f} s from now; {cure}")
