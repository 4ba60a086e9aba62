"""Hands the controller's input messages to the supervisor.

It reads only the messages' fields, so those of rclpy and those of a recording both serve.
"""

from collections.abc import Callable
from math import inf
from typing import Any

from attitude_control.errors import SampleError
from attitude_control.frames import check_reference_frame, is_ned
from attitude_control.geometry import Vec3
from attitude_control.samples import MAX_RATE, checked_vector
from attitude_control.supervision.supervisor import Answer, Supervisor
from attitude_control.supervision.trajectory_cdr import read_trajectory

ESTIMATE_TOPICS = {"imu": "imu/data", "odometry": "odometry", "pose_and_gyro": "pose"}

_ABSENT = -1.0
"""As the first element of an Imu's covariance."""
_NO_ORIENTATION = (
    "the IMU gives no orientation (orientation_covariance[0] is -1); "
    "run a filter such as imu_filter_madgwick, and use its imu/data"
)
_NO_RATE = "the IMU gives no rates (angular_velocity_covariance[0] is -1); use one with a gyro"

Handler = Callable[[Any, float], Answer | None]


class Inputs:
    """Each handler takes a message and its steady time of arrival. Estimates may get an answer."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._settings = supervisor.runner.design.settings
        self._gyro: tuple[float, Vec3] = (-inf, (0.0, 0.0, 0.0))
        self._last_unstamped = False
        self._frame_id = ""

    def handlers(self) -> dict[str, tuple[str, Handler]]:
        """Return each topic's type and handler. The estimate is last; a trajectory stays raw."""
        found: dict[str, tuple[str, Handler]] = {
            "reference/attitude": ("geometry_msgs/msg/QuaternionStamped", self._on_setpoint),
            "reference/trajectory": (
                "trajectory_msgs/msg/MultiDOFJointTrajectory",
                self._on_trajectory,
            ),
        }
        kind = self._supervisor.runner.design.vehicle.actuators.kind
        if kind == "rotors":
            found["reference/thrust"] = ("std_msgs/msg/Float64", self._on_thrust)
        elif kind == "wheels":
            found["joint_states"] = ("sensor_msgs/msg/JointState", self._on_joint_state)
        source = self._settings["estimate.source"]
        if source == "odometry":
            found["odometry"] = ("nav_msgs/msg/Odometry", self._on_odometry)
        elif source == "imu":
            found["imu/data"] = ("sensor_msgs/msg/Imu", self._on_imu)
        else:
            found["imu/data"] = ("sensor_msgs/msg/Imu", self._on_gyro)
            found["pose"] = ("geometry_msgs/msg/PoseStamped", self._on_pose)
        return found

    def _on_imu(self, message: Any, now: float) -> Answer | None:
        if message.orientation_covariance[0] == _ABSENT:
            self._supervisor.drop("estimate", _NO_ORIENTATION, now)
        elif message.angular_velocity_covariance[0] == _ABSENT:
            self._supervisor.drop("estimate", _NO_RATE, now)
        else:
            w = message.angular_velocity
            return self._estimate(message.header, message.orientation, (w.x, w.y, w.z), now)
        return None

    def _on_odometry(self, message: Any, now: float) -> Answer | None:
        w = message.twist.twist.angular
        return self._estimate(message.header, message.pose.pose.orientation, (w.x, w.y, w.z), now)

    def _on_gyro(self, message: Any, now: float) -> None:
        w = message.angular_velocity
        try:
            if message.angular_velocity_covariance[0] == _ABSENT:
                raise SampleError(_NO_RATE)
            self._gyro = (now, checked_vector("its rate", (w.x, w.y, w.z), MAX_RATE))
        except SampleError as error:
            self._supervisor.drop("gyro sample", error, now)

    def _on_pose(self, message: Any, now: float) -> Answer | None:
        timeout = self._supervisor.runner.design.vehicle.estimate_timeout
        if now - self._gyro[0] > timeout:
            why = f"no rates came on imu/data within {timeout:g} s of the pose; check the gyro"
            self._supervisor.drop("estimate", why, now)
            return None
        return self._estimate(message.header, message.pose.orientation, self._gyro[1], now)

    def _estimate(self, header: Any, q: Any, rate: Vec3, now: float) -> Answer | None:
        stamp = (header.stamp.sec * 1_000_000_000 + header.stamp.nanosec) / 1e9
        # One zero is a clock that starts. More are a sender that leaves the stamp empty.
        supervisor, zero = self._supervisor, not stamp
        if zero and self._last_unstamped and not self._settings["use_sim_time"]:
            stamp = now
            text = "estimates carry no stamp, so their time of arrival is used; fill header.stamp"
            supervisor.notices.warn("unstamped", text, now)
        if header.frame_id != self._frame_id:
            self._check_frame(header.frame_id, now)
        self._last_unstamped = zero
        return supervisor.on_estimate(stamp, (q.x, q.y, q.z, q.w), rate, now)

    def _check_frame(self, frame_id: str, now: float) -> None:
        if is_ned(frame_id) and self._settings["estimate.frame"] == "enu":
            text = (
                f"the estimate's frame is {frame_id!r:.60}; if it is NED, set estimate.frame: ned"
            )
            self._supervisor.notices.warn("frame", text, now)
        else:
            self._frame_id = frame_id

    def _on_setpoint(self, message: Any, now: float) -> None:
        try:
            check_reference_frame(message.header.frame_id)
        except SampleError as error:
            self._supervisor.drop("setpoint", error, now)
            return
        q = message.quaternion
        self._supervisor.on_setpoint((q.x, q.y, q.z, q.w), now)

    def _on_trajectory(self, serialised: bytes, now: float) -> None:
        try:
            self._supervisor.on_trajectory(*read_trajectory(serialised), now)
        except SampleError as error:
            self._supervisor.drop("trajectory", error, now)

    def _on_thrust(self, message: Any, now: float) -> None:
        self._supervisor.on_thrust(message.data, now)

    def _on_joint_state(self, message: Any, now: float) -> None:
        self._supervisor.on_joint_state(message.name, message.velocity, now)
