"""What every kind of actuator offers to the controller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal

import numpy as np

from attitude_control.geometry import Vec3
from attitude_control.portable import Buffer, Table, portable

Allocate = Callable[[Any, Vec3, Buffer, float, Buffer], tuple[Vec3, float]]
"""(layout, torque, wheel speeds, thrust, commands to fill) -> the torque and thrust given."""


@dataclass(frozen=True)
class Actuators:
    """An envelope is a table of rows n, and holds every v with |n·v| <= 1 for all of them."""

    kind: Literal["torque", "wheels", "rotors"]
    allocate: Allocate
    layout: Any
    torque_envelope: Table
    names: tuple[str, ...] = ()
    momentum_envelope: Table = field(default_factory=list)
    spin_inertias: Table = field(default_factory=list)
    """Each wheel's axis times its inertia."""
    hover_envelope: Table = field(default_factory=list)
    """The torque that rotors give with no change from hover thrust."""
    lag: float = 0.0
    hover_thrust: float = 0.0
    idle_thrust: float = -inf


def as_table(rows: Any) -> Table:
    return [tuple(row) for row in np.asarray(rows, dtype=float).tolist()]


@portable
def usage(envelope: Table, value: Vec3) -> float:
    """Return how much of the envelope `value` takes: 1 on its surface."""
    x, y, z = value
    most = 0.0
    for nx, ny, nz in envelope:
        share = abs(nx * x + ny * y + nz * z)
        if share > most:
            most = share
    return most


@portable
def reach(envelope: Table, start: Vec3, direction: Vec3) -> float:
    """Return how many times `direction` can be added to `start` before it leaves the envelope."""
    sx, sy, sz = start
    dx, dy, dz = direction
    least = inf
    for nx, ny, nz in envelope:
        slope = nx * dx + ny * dy + nz * dz
        if slope != 0.0:
            times = ((1.0 if slope > 0.0 else -1.0) - nx * sx - ny * sy - nz * sz) / slope
            if times < least:
                least = times
    return least
