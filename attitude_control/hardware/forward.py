"""Gives ros2_control's forward controller the time-out, and the joint names, that it lacks."""

from collections.abc import Callable, Sequence

from attitude_control.hardware.bridge import FAULT, WAITING, Log
from attitude_control.hardware.wheels import WheelBridge
from attitude_control.parameters import Settings


class ForwardBridge(WheelBridge):
    def __init__(self, settings: Settings, log: Log, send: Callable[[list[float]], None]) -> None:
        super().__init__(settings, log)
        self._send = send
        self.joints: Sequence[str] | None = self.names
        """The forward controller's joints in its order, or None while it is being asked."""

    def tick(self, now: float) -> None:
        if not self._is_due(now):
            return
        if self.joints and sorted(self.joints) == sorted(self.names):
            by_name = dict(zip(self.names, self._torques(now), strict=True))
            self._send([by_name[joint] for joint in self.joints])
        else:
            self.stop(now)

    def stop(self, now: float) -> None:
        # The forward controller refuses any other length, and would keep its last command.
        self._send([0.0] * len(self.joints or self.names))

    def condition(self, now: float) -> tuple[str, str]:
        if not self.joints:
            return WAITING, "zero torque until the forward controller has named its joints"
        if sorted(self.joints) != sorted(self.names):
            return FAULT, (
                f"zero torque, as the forward controller's joints are {', '.join(self.joints)}, "
                f"but wheels.names are {', '.join(self.names)}; make them the same"
            )
        return super().condition(now)
