"""What a law is given, and what it must provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple

from attitude_control.geometry import ZERO, Quat, Vec3, add, transform
from attitude_control.parameters import Parameter, Settings
from attitude_control.portable import portable
from attitude_control.switching import Switching
from attitude_control.vehicle import Body, Vehicle


class Situation(NamedTuple):
    """One sample, as a law sees it. Every vector is in body axes."""

    error: Quat
    """From the reference to the body, as the switch shows it."""
    mode: int
    attitude: Quat
    rate: Vec3
    rate_error: Vec3
    feedforward: Vec3
    """The acceleration that keeps the rate error as it is."""
    gyroscopic: Vec3
    """The torque that keeps the rate as it is: ω × (Jω + h), and the drag."""
    wheel_momentum: Vec3
    dt: float
    """The time since the last sample. It is zero whenever integrators must rest."""
    given: Vec3
    """The torque that the actuators gave over that time."""
    shortfall: Vec3
    """What was asked of them, less what they gave."""


@portable
def whole_error(gains: Any, error: Quat) -> Quat:
    return error


@dataclass(frozen=True)
class Law:
    parameters: tuple[Parameter, ...]
    design: Callable[[Settings, Vehicle], Any]
    """Returns the gains as a NamedTuple: those given, checked, and the rest derived."""
    torque: Callable[[Any, Body, Situation, Any], tuple[Vec3, Any]]
    """Portable: (gains, body, situation, memory) -> the torque wanted, and the next memory."""
    switchings: Mapping[str, Switching]
    """The ones that make sense. The first is the default."""
    memory: Any = ZERO
    """The memory at the start. The stability check takes a plain 3-vector for an integral."""
    error: Callable[[Any, Quat], Quat] = whole_error
    """Portable: the part of the attitude error that this law removes."""


def gain(name: str, help: str, unit: str = "", **rules: Any) -> Parameter:
    """Declare a gain: live, and positive unless `rules` gives a minimum."""
    rules.setdefault("positive", "minimum" not in rules)
    return Parameter(name, help, unit=unit, live=True, **rules)


@portable
def torque_for(body: Body, now: Situation, acceleration: Vec3) -> Vec3:
    """Return the torque that changes the rate error by `acceleration`."""
    return add(transform(body.inertia, add(acceleration, now.feedforward)), now.gyroscopic)


def scalar_stiffness(vehicle: Vehicle, purpose: str) -> float:
    """Return N·m/rad for a law that applies one gain to every axis, whatever its inertia.

    Critical damping for the heaviest axis overdamps the lightest, whose quick pole sets the cap.
    """
    cap = 0.5 * vehicle.fastest_pole() * vehicle.least_moment / vehicle.most_moment
    return vehicle.most_moment * min(vehicle.natural_frequency(purpose), cap) ** 2


def scalar_damping(vehicle: Vehicle, stiffness: float) -> float:
    """Return N·m·s/rad that damps the heaviest axis critically, under `stiffness` in N·m/rad."""
    return 2.0 * sqrt(stiffness * vehicle.most_moment)
