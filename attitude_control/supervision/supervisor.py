"""Decides what to send for each input, and says why.

    waiting    no control yet                      nothing is sent
    tracking   following a commanded reference     the law's torque
    holding    keeping still, for want of one      the law's torque
    fault      an input is missing or too slow     the safe command

`now` is always the time of arrival on a steady clock, and `stamp` the sender's time.
"""

from collections.abc import Callable, Sequence
from math import degrees, inf
from typing import Any, NamedTuple

from attitude_control.design import Design
from attitude_control.errors import SampleError
from attitude_control.frames import SensorFrame
from attitude_control.geometry import ZERO, Vec3, angle_of
from attitude_control.parameters import Settings
from attitude_control.references import Waypoints
from attitude_control.runner import Runner, safe_command
from attitude_control.samples import (
    MAX_RATE,
    MAX_THRUST,
    checked_number,
    checked_quaternion,
    checked_vector,
    checked_wheel_speeds,
)
from attitude_control.step import Outcome
from attitude_control.supervision.monitors import Estimate, GyroCheck, RateMeter, estimator_reset
from attitude_control.supervision.notices import Notices
from attitude_control.supervision.targets import Targets

WAITING, TRACKING, HOLDING, FAULT = "waiting", "tracking", "holding", "fault"

_FIRST_REPEATS = 2.0
"""Seconds for which the first estimate may be sent again, as discovery can lose its answer."""


class Answer(NamedTuple):
    torque: Vec3
    thrust: float
    commands: list[float]
    safe: bool = False


class Supervisor:
    def __init__(
        self,
        settings: Settings,
        log: Callable[[str], None],
        estimate_topic: str = "imu/data",
        wheel_topic: str = "joint_states",
    ) -> None:
        self.runner = Runner(Design(settings))
        self.targets = Targets(settings)
        self.notices = Notices(log)
        self.rate_meter = RateMeter()
        self.state = WAITING
        self.reason = f"waiting for estimates on {estimate_topic}; check that something sends them"
        self.outcome: Outcome | None = None
        self.last: Estimate | None = None
        self.dropped = self.references = self.resets = self.answered = 0
        vehicle = self.runner.design.vehicle
        self.speeds = [0.0] * len(vehicle.body.spin_inertias)
        self.thrust = 0.0
        self.estimate_at = self.thrust_at = -inf
        self._speeds_at = [-inf] * len(self.speeds)
        self._wheel_timeout = settings["wheels.timeout"] or max(vehicle.estimate_timeout, 0.25)
        self._frame = SensorFrame.from_settings(settings)
        self._gyro_check = GyroCheck()
        self._unreviewed: Estimate | None = None
        self._first = (0.0, 0.0)
        self._topics = estimate_topic, wheel_topic

    def on_estimate(self, stamp: float, quaternion: Any, rate: Any, now: float) -> Answer | None:
        """Return what to send in answer, if anything. Call `review` once it is sent."""
        try:
            attitude, body_rate = self._frame.to_body(
                checked_quaternion("its attitude", quaternion),
                checked_vector("its rate", rate, MAX_RATE),
            )
            self._place_in_time((stamp, attitude, body_rate), now)
            if problem := self._missing_input(now):
                self._stop(problem, now)
                self.runner.interrupt()
                return self.safe_answer() if self.state == FAULT else None
            target = self.targets.sample(stamp, attitude)
            outcome, commands = self.runner.answer(
                stamp, attitude, body_rate, target, self.speeds, self.thrust
            )
        except SampleError as error:
            self.drop("estimate", error, now)
            return None
        self.outcome = outcome
        self.answered += 1
        self.state = HOLDING if self.targets.holding else TRACKING
        self.reason = self.targets.reason
        return Answer(outcome.torque, outcome.thrust, commands)

    def review(self, now: float) -> None:
        """Do the checks that the torque need not wait for."""
        if self.targets.refusal:
            self.drop("trajectory", self.targets.refusal, now)
            self.targets.refusal = None
        before, self._unreviewed = self._unreviewed, None
        if before and self.last and (finding := self._gyro_check.add(before, self.last)):
            self.notices.warn("gyro", finding, now)

    def on_setpoint(self, quaternion: Any, now: float) -> None:
        try:
            self.targets.set_attitude(checked_quaternion("its quaternion", quaternion))
            self.references += 1
        except SampleError as error:
            self.drop("setpoint", error, now)

    def on_trajectory(self, stamp: float, points: Waypoints, now: float) -> None:
        try:
            self.targets.set_trajectory(stamp, points)
            self.references += 1
        except SampleError as error:
            self.drop("trajectory", error, now)

    def on_thrust(self, thrust: float, now: float) -> None:
        try:
            self.thrust = max(checked_number("it", thrust, MAX_THRUST), 0.0)
            self.thrust_at = now
        except SampleError as error:
            self.drop("thrust", error, now)

    def on_joint_state(self, names: Sequence[str], velocities: Sequence[float], now: float) -> None:
        """Take the speeds of our wheels by name. Other joints, and other senders, are welcome."""
        ours = self.runner.design.vehicle.actuators.names[: len(self.speeds)]
        for name, velocity in zip(names, velocities, strict=False):
            if name in ours:
                try:
                    self.speeds[ours.index(name)] = checked_wheel_speeds([velocity], 1)[0]
                    self._speeds_at[ours.index(name)] = now
                except SampleError as error:
                    self.drop(f"speed of {name}", error, now)

    def drop(self, what: str, why: object, now: float) -> None:
        self.dropped += 1
        self.notices.warn(f"dropped {what}", f"dropped the {what}: {why}", now)

    def on_silence(self, now: float) -> None:
        """Fault, because no good estimate has come within its age limit."""
        timeout = self.runner.design.vehicle.estimate_timeout
        self._stop(
            f"no good estimate on {self._topics[0]} for over {timeout:g} s (estimate.timeout); "
            "check the estimator. Control resumes when it does",
            now,
        )

    def reset(self) -> None:
        """Clear the law's memory, and take a hold that came from the estimate afresh."""
        self.runner.reset()
        self.targets.retake_hold()

    def safe_answer(self) -> Answer:
        thrust, commands = safe_command(self.runner.design, self.thrust)
        return Answer(ZERO, thrust, commands, safe=True)

    def _stop(self, reason: str, now: float) -> None:
        if self.state != WAITING:
            self.state, self.outcome = FAULT, None
            self.notices.warn("fault", f"sending the safe command: {reason}", now)
            self.notices.clear("fault")
        self.reason = reason

    def _place_in_time(self, new: Estimate, now: float) -> None:
        last, stamp = self.last, new[0]
        timeout = self.runner.design.vehicle.estimate_timeout
        if last is None:
            self._first = (stamp, now)
        elif stamp == last[0] == self._first[0] and now - self._first[1] < _FIRST_REPEATS:
            pass
        elif stamp <= last[0]:
            # Late samples that go on for the whole age limit are a small jump, not lateness.
            overdue = stamp < last[0] and now - self.estimate_at > timeout
            if not (overdue or stamp < last[0] - max(1.0, timeout)):
                order = f"is {last[0] - stamp:.3g} s before" if stamp < last[0] else "repeats"
                raise SampleError(
                    f"its stamp {order} the last one's; "
                    "check that one source sends estimates, and stamps each anew"
                )
            text = f"time ran back by {last[0] - stamp:.3g} s, so the memory was reset"
            self.notices.warn("time", text, now)
            self.runner.reset()
            self.targets.restart()
        else:
            self.rate_meter.add(stamp - last[0])
            if stamp - last[0] <= timeout:
                self._follow(last, new, now)
        self.last, self.estimate_at = new, now

    def _follow(self, last: Estimate, new: Estimate, now: float) -> None:
        jump = estimator_reset(last, new)
        if jump is None:
            self._unreviewed = last
            return
        self.resets += 1
        self.targets.follow_reset(jump)
        result = (
            "the commanded target stays" if self.targets.commanded else "the hold moves with it"
        )
        self.notices.warn(
            "reset",
            f"the estimate jumped by {degrees(angle_of(jump)):.0f} deg while the gyro did not, "
            f"as in an estimator reset; {result}",
            now,
        )

    def _missing_input(self, now: float) -> str | None:
        design = self.runner.design
        rate = self.rate_meter.rate
        if rate is not None and rate < design.slowest_rate:
            return (
                f"estimates arrive at {rate:.3g} Hz, too slow for these gains, which need over "
                f"{design.slowest_rate:.3g} Hz; speed them up, or set control_rate to their rate"
            )
        if self.speeds and now - min(self._speeds_at) > self._wheel_timeout:
            stale = [
                name
                for name, time in zip(design.vehicle.actuators.names, self._speeds_at, strict=True)
                if now - time > self._wheel_timeout and name not in design.settings["wheels.failed"]
            ]
            if stale:
                return (
                    f"no speed of {', '.join(stale)} on {self._topics[1]} within "
                    f"{self._wheel_timeout:g} s (wheels.timeout); check the drives and wheels.names"
                )
        return None
