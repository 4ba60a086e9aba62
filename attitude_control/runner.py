"""Carries the control step's memory, and its sense of time, from one sample to the next."""

from math import isfinite

from attitude_control.actuators.rotors import level_thrust_range
from attitude_control.design import Design
from attitude_control.errors import SampleError
from attitude_control.geometry import ZERO, Quat, Vec3, clamp
from attitude_control.references import Target
from attitude_control.step import Outcome
from attitude_control.switching import FIRST_SWITCH

_SHORTEST_JUMP = 1.0
"""Seconds. A sample less far behind than this is late; one further means that time began again."""
_SHORTEST_STEP = 1e-6
"""Of a period. Samples closer than this count as one instant, which nothing may divide by."""


class Runner:
    """Takes only samples whose numbers have been checked."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.reset()

    def reset(self) -> None:
        self.memory = self.design.first_memory
        self.time: float | None = None

    def adopt(self, design: Design) -> None:
        """Go on under a new design. Nothing is carried over but the time and the switch count."""
        switch = FIRST_SWITCH._replace(changes=self.memory.switch.changes)
        self.design = design
        self.memory = design.first_memory._replace(switch=switch)

    def interrupt(self) -> None:
        """Note that the last torque did not stay in force, so the next sample must not use it."""
        self.memory = self.memory._replace(given=ZERO, shortfall=ZERO, resting=True)

    def jumps_back(self, time: float) -> bool:
        limit = max(_SHORTEST_JUMP, self.design.vehicle.estimate_timeout)
        return self.time is not None and time < self.time - limit

    def answer(
        self,
        time: float,
        attitude: Quat,
        rate: Vec3,
        target: Target,
        speeds: list[float],
        thrust: float,
    ) -> tuple[Outcome, list[float]]:
        """Run one step, or raise SampleError and change nothing."""
        design, memory = self.design, self.memory
        vehicle = design.vehicle
        dt = 0.0 if self.time is None else time - self.time
        if dt < 0.0:
            if not self.jumps_back(time):
                raise SampleError(
                    f"the sample is {-dt:.3g} s older than the last one; "
                    "send samples in order, from one source"
                )
            memory = design.first_memory
        if not _SHORTEST_STEP * vehicle.period < dt <= vehicle.estimate_timeout:
            dt = 0.0
        commands = [0.0] * len(vehicle.actuators.names)
        outcome, memory = design.step(
            design.setup, memory, dt, attitude, rate, target, speeds, thrust, commands
        )
        if not isfinite(sum(commands, sum(outcome.torque, outcome.thrust))):
            raise SampleError("the sample gives no finite torque; check its size and the gains")
        self.memory, self.time = memory, time
        return outcome, commands


def safe_command(design: Design, thrust: float) -> tuple[float, list[float]]:
    """Return the thrust and the commands that give no torque. Rotors keep `thrust` if they can."""
    actuators = design.vehicle.actuators
    commands = [0.0] * len(actuators.names)
    if actuators.kind != "rotors":
        return 0.0, commands
    level = clamp(thrust, *level_thrust_range(actuators.layout))
    return actuators.allocate(actuators.layout, ZERO, [], level, commands)[1], commands
