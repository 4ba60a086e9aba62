"""Reaction wheels: any number, on any axes."""

from math import inf
from typing import NamedTuple

import numpy as np

from attitude_control.actuators.base import Actuators, as_table
from attitude_control.actuators.plain import Box, box_envelope, build_box, limit_to_box
from attitude_control.actuators.zonotope import (
    Array,
    Solver,
    build_solver,
    face_normals,
    face_table,
    solve,
    span,
    within,
)
from attitude_control.errors import ParameterError, suggestion
from attitude_control.geometry import ZERO, Vec3, add_scaled, clamp, scale
from attitude_control.parameters import Settings
from attitude_control.portable import Buffer, Table, portable

MAX_WHEELS = 32

_TORQUE_AXES = [0, 1, 2]
_TAPER_PERIODS = 7.0
"""Torque tapers off near top speed with this time constant: the least with which a command two
samples late cannot carry a wheel past it."""
_LEAST_SPREAD = 0.01
"""Axes that are within about half a degree of one plane count as lying in it."""


class Wheels(NamedTuple):
    box: Box
    limits: Table
    """For each wheel: its most torque, its top speed, and the torque allowed per rad/s left."""
    columns: Table
    preference: Table
    """For each wheel: its share of each torque axis, then its steering by each wheel's speed."""
    faces: Table
    solver: Solver
    bounds: Buffer
    """Working space for one call."""


@portable
def allocate(
    wheels: Wheels, torque: Vec3, speeds: Buffer, thrust: float, commands: Buffer
) -> tuple[Vec3, float]:
    bounds = wheels.bounds
    for index in range(len(commands)):
        most, top_speed, taper = wheels.limits[index]
        bounds[2 * index] = -clamp(taper * (top_speed + speeds[index]), 0.0, most)
        bounds[2 * index + 1] = clamp(taper * (top_speed - speeds[index]), 0.0, most)

    torque = limit_to_box(wheels.box, torque)
    _prefer(wheels.preference, torque, speeds, commands)
    if within(bounds, commands):
        return torque, 0.0

    effect = (torque[0], torque[1], torque[2], 0.0)
    share = span(wheels.faces, 0, len(wheels.faces), bounds, (0.0, 0.0, 0.0, 0.0), effect)[1]
    if share < 1.0:
        if wheels.box.clip:
            return _clip(wheels, commands), 0.0
        torque = scale(max(share, 0.0), torque)
        _prefer(wheels.preference, torque, speeds, commands)
    solve(wheels.solver, bounds, (torque[0], torque[1], torque[2], 0.0), commands)
    return torque, 0.0


@portable
def _prefer(preference: Table, torque: Vec3, speeds: Buffer, commands: Buffer) -> None:
    for index in range(len(commands)):
        row = preference[index]
        command = row[0] * torque[0] + row[1] * torque[1] + row[2] * torque[2]
        for other in range(len(commands)):
            command += row[3 + other] * speeds[other]
        commands[index] = command


@portable
def _clip(wheels: Wheels, commands: Buffer) -> Vec3:
    given = ZERO
    for index in range(len(commands)):
        command = clamp(commands[index], wheels.bounds[2 * index], wheels.bounds[2 * index + 1])
        x, y, z = wheels.columns[index]
        commands[index] = command
        given = add_scaled(given, command, (x, y, z))
    limited = limit_to_box(Box(wheels.box.limit, False), given)
    if limited != given:  # Clipping one wheel can push another axis over its own limit.
        share = max(abs(limited[0]), abs(limited[1]), abs(limited[2]))
        share /= max(abs(given[0]), abs(given[1]), abs(given[2]))
        for index in range(len(commands)):
            commands[index] *= share
    return limited


def wheel_axes(settings: Settings, name: str = "wheels.axes") -> Array:
    """Return the spin axes as rows of unit length."""
    axes = np.reshape(settings.required(name), (-1, 3))
    if len(axes) > MAX_WHEELS:
        raise ParameterError(f"{name} holds {len(axes)} wheels; the limit is {MAX_WHEELS}")
    lengths = np.linalg.norm(axes, axis=1)
    if lengths.min() < 1e-9:
        raise ParameterError(f"{name}: the axis of wheel {lengths.argmin()} is zero; give it one")
    return np.asarray(axes / lengths[:, None])


def wheel_names(settings: Settings) -> tuple[str, ...]:
    count = len(settings.required("wheels.axes")) // 3
    names = settings["wheels.names"] or tuple(f"wheel_{index}" for index in range(count))
    if len(names) != count or len(set(names) - {""}) != count:
        raise ParameterError(f"wheels.names needs {count} different names, not {list(names)}")
    return names


def working_wheels(settings: Settings, *lists: str) -> Array:
    """Return 1 for each wheel, or 0 if one of the parameters `lists` names it."""
    names = wheel_names(settings)
    failed = set()
    for parameter in lists:
        for name in filter(None, settings[parameter]):  # ROS cannot hold an empty list, only [""].
            if name not in names:
                raise ParameterError(
                    f"{parameter} names {name!r}, but the wheels are {', '.join(names)}"
                    + suggestion(name, names)
                )
            failed.add(name)
    return np.array([float(name not in failed) for name in names])


def build_wheels(settings: Settings) -> Actuators:
    axes = wheel_axes(settings)
    count = len(axes)
    inertia = np.array(settings.each("wheels.inertia", count))
    working = working_wheels(settings, "wheels.failed")
    max_torque = np.array(settings.each("wheels.max_torque", count)) * working
    max_speed = np.array(settings.each("wheels.max_speed", count, inf))
    _check_span(axes, "wheels.axes", "give at least three wheels that are not in one plane")
    _check_span(
        axes * working[:, None],
        f"without {', '.join(settings['wheels.failed'])}, the other wheels",
        "attitude cannot be held with so few",
    )

    period = 1.0 / settings.required("control_rate") + settings["vehicle.delay"]
    columns = np.column_stack([-axes * working[:, None], np.zeros(count)])  # The body gets minus.
    normals = face_normals(columns, _TORQUE_AXES)[:, :3]
    leverage = np.abs(normals @ columns[:, :3].T)
    capacity = inertia * max_speed
    box = build_box(settings)
    taper = inertia / (_TAPER_PERIODS * period)
    layout = Wheels(
        box=box,
        limits=as_table(np.column_stack([max_torque, max_speed, taper])),
        columns=as_table(columns[:, :3]),
        preference=as_table(_preference(columns[:, :3].T, max_torque, inertia, capacity, period)),
        faces=face_table(columns, _TORQUE_AXES),
        solver=build_solver(columns, _TORQUE_AXES),
        bounds=[0.0] * (2 * count),
    )
    limited = bool(np.isfinite(capacity).all())
    return Actuators(
        "wheels",
        allocate,
        layout,
        as_table(normals / (leverage @ max_torque)[:, None]) + box_envelope(box),
        names=wheel_names(settings),
        momentum_envelope=as_table(normals / (leverage @ capacity)[:, None]) if limited else [],
        spin_inertias=as_table(axes * inertia[:, None]),
    )


def _check_span(axes: Array, subject: str, cure: str) -> None:
    rank = int(np.linalg.matrix_rank(axes, tol=_LEAST_SPREAD))
    if rank < 3:
        shape = ("nothing", "only a line", "only a plane")[rank]
        raise ParameterError(f"{subject} span {shape}, not three axes; {cure}")


def _preference(
    effect: Array, max_torque: Array, inertia: Array, capacity: Array, period: float
) -> Array:
    """Share torque by strength, and steer the speeds toward the least Σ (speed / top speed)²."""
    share = max_torque[:, None] * np.linalg.pinv(effect * max_torque)
    working = max_torque > 0
    if np.isfinite(capacity).all():
        spin_up_time = float(np.min(capacity[working] / max_torque[working]))
        weight, time_constant = capacity * working, max(20.0 * period, 0.25 * spin_up_time)
    else:
        weight, time_constant = inertia * working, 200.0 * period
    surplus = np.diag(working) - weight[:, None] * np.linalg.pinv(effect * weight) @ effect
    surplus[np.abs(surplus) < 1e-12] = 0.0
    return np.hstack([share, -surplus * inertia / time_constant])
