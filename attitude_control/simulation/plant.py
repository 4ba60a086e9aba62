"""A rigid body with a full inertia matrix, driven by torque, wheels or rotors."""

from math import ceil, copysign, exp, inf
from typing import NamedTuple

import numpy as np

from attitude_control.actuators.base import as_table
from attitude_control.actuators.rotors import rotor_columns
from attitude_control.actuators.wheels import wheel_axes, working_wheels
from attitude_control.errors import ParameterError
from attitude_control.geometry import (
    ZERO,
    Mat3,
    Quat,
    Vec3,
    add,
    add_scaled,
    as_matrix,
    as_vector,
    clamp,
    clamp_axes,
    cross,
    dot,
    multiply,
    norm,
    normalize,
    per_axis,
    subtract,
    transform,
)
from attitude_control.parameters import Settings
from attitude_control.portable import Buffer, Table, portable
from attitude_control.vehicle import read_inertia, without_wheel_spin

_LONGEST_STRIDE = 0.05
"""Radians that the quickest motion may cover in one Runge-Kutta step."""
_MOST_SUBSTEPS = 2000.0


class Plant(NamedTuple):
    inertia: Mat3
    """With the wheels free to turn."""
    inverse_inertia: Mat3
    least_moment: float
    drag: Vec3
    disturbance: Vec3
    max_torque: Vec3
    wheels: Table
    """Axis, inertia, most torque, top speed, viscous friction and Coulomb friction."""
    rotors: Table
    """Torque for each newton, least thrust and most thrust."""
    rotor_lag: float


def build_plant(settings: Settings) -> Plant:
    def true(name: str) -> str:
        return f"simulator.{name}" if settings[f"simulator.{name}"] else f"vehicle.{name}"

    wheels = _wheels(settings) if settings["wheels.axes"] else []
    spin_inertias = [(x * size, y * size, z * size) for x, y, z, size, *_ in wheels]
    inertia = read_inertia(settings, true("inertia"))
    inertia = without_wheel_spin(inertia, as_table(spin_inertias), true("inertia"))
    lag = settings["simulator.rotor_time_constant"]
    return Plant(
        inertia=as_matrix(inertia),
        inverse_inertia=as_matrix(np.linalg.inv(inertia)),
        least_moment=float(np.linalg.eigvalsh(inertia)[0]),
        drag=as_vector(settings.each(true("drag"), 3)),
        disturbance=settings["simulator.disturbance"],
        max_torque=as_vector(settings.each("vehicle.max_torque", 3, inf)),
        wheels=wheels,
        rotors=_rotors(settings) if settings["rotors.positions"] else [],
        rotor_lag=settings["rotors.time_constant"] if lag is None else lag,
    )


def _wheels(settings: Settings) -> Table:
    count = len(settings["wheels.axes"]) // 3
    misaligned = settings["simulator.wheel_axes"]
    axes = wheel_axes(settings, "simulator.wheel_axes" if misaligned else "wheels.axes")
    if len(axes) != count:
        raise ParameterError(f"simulator.wheel_axes needs {count} axes, as wheels.axes has")
    working = working_wheels(settings, "wheels.failed", "simulator.failed_wheels")
    columns = [
        settings.each("wheels.inertia", count),
        settings.each("wheels.max_torque", count) * working,
        settings.each("wheels.max_speed", count, inf),
        settings.each("simulator.wheel_viscous_friction", count),
        settings.each("simulator.wheel_coulomb_friction", count),
    ]
    return as_table(np.column_stack([axes, *columns]))


def _rotors(settings: Settings) -> Table:
    torques = rotor_columns(settings)[:, :3]
    limits = [settings.each(f"rotors.{end}_thrust", len(torques)) for end in ("min", "max")]
    return as_table(np.column_stack([torques, *limits]))


@portable
def advance(
    plant: Plant,
    attitude: Quat,
    rate: Vec3,
    actuators: Buffer,
    commands: Buffer,
    first: int,
    dt: float,
) -> tuple[Quat, Vec3]:
    """Move on by `dt` under the commands from index `first`: a torque, or one for each actuator.

    `actuators` holds each wheel's speed or each rotor's thrust, and is moved on in place.
    """
    stored = ZERO
    for index in range(len(plant.wheels)):
        x, y, z, inertia, _, _, _, _ = plant.wheels[index]
        spin = actuators[index] + dot((x, y, z), rate)
        stored = add_scaled(stored, inertia * spin, (x, y, z))
    nutation = norm(add(transform(plant.inertia, rate), stored)) + max(plant.drag)
    pace = max(norm(rate), nutation / plant.least_moment)
    substeps = max(1, ceil(min(pace * dt / _LONGEST_STRIDE, _MOST_SUBSTEPS)))
    dt /= substeps

    for _ in range(substeps):
        torque, storing = ZERO, ZERO
        if len(plant.wheels) > 0:
            storing = _drive_wheels(plant.wheels, actuators, commands, first, dt)
        elif len(plant.rotors) > 0:
            torque = _drive_rotors(plant, actuators, commands, first, dt)
        else:
            wanted = (commands[first], commands[first + 1], commands[first + 2])
            torque = clamp_axes(wanted, plant.max_torque)
        torque = subtract(add(torque, plant.disturbance), storing)
        attitude, new_rate = _runge_kutta(plant, attitude, rate, torque, stored, storing, dt)
        for index in range(len(plant.wheels)):  # A wheel's speed is measured against the body.
            wheel = plant.wheels[index]
            actuators[index] -= dot((wheel[0], wheel[1], wheel[2]), subtract(new_rate, rate))
        rate, stored = new_rate, add_scaled(stored, dt, storing)
    return attitude, rate


@portable
def _drive_wheels(wheels: Table, speeds: Buffer, commands: Buffer, first: int, dt: float) -> Vec3:
    """Speed the wheels up, and return how quickly their momentum grows."""
    storing = ZERO
    for index in range(len(wheels)):
        x, y, z, inertia, most, top_speed, viscous, coulomb = wheels[index]
        speed, per_speed = speeds[index], inertia / dt
        low = -clamp((top_speed + speed) * per_speed, 0.0, most)
        high = clamp((top_speed - speed) * per_speed, 0.0, most)
        motor = clamp(commands[first + index], low, high)
        unhindered = speed + motor / per_speed
        friction = coulomb + viscous * 0.5 * abs(speed + unhindered)
        # Friction can stop a wheel, but not turn it back.
        net = motor - copysign(min(friction, abs(unhindered) * per_speed), unhindered)
        speeds[index] = speed + net / per_speed
        storing = add_scaled(storing, net, (x, y, z))
    return storing


@portable
def _drive_rotors(plant: Plant, thrusts: Buffer, commands: Buffer, first: int, dt: float) -> Vec3:
    """Move each thrust toward its command, and return their mean torque over `dt`."""
    left = exp(-dt / plant.rotor_lag) if plant.rotor_lag > 0.0 else 0.0
    mean_left = plant.rotor_lag / dt * (1.0 - left)
    torque = ZERO
    for index in range(len(plant.rotors)):
        x, y, z, least, most = plant.rotors[index]
        command = clamp(commands[first + index], least, most)
        behind = thrusts[index] - command
        thrusts[index] = command + left * behind
        torque = add_scaled(torque, command + mean_left * behind, (x, y, z))
    return torque


@portable
def _acceleration(plant: Plant, rate: Vec3, torque: Vec3, stored: Vec3) -> Vec3:
    gyroscopic = cross(rate, add(transform(plant.inertia, rate), stored))
    net = subtract(subtract(torque, gyroscopic), per_axis(plant.drag, rate))
    return transform(plant.inverse_inertia, net)


@portable
def _turning(attitude: Quat, rate: Vec3) -> Quat:
    return multiply(attitude, (0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2], 0.0))


@portable
def _moved(q: Quat, dt: float, slope: Quat) -> Quat:
    return (q[0] + dt * slope[0], q[1] + dt * slope[1], q[2] + dt * slope[2], q[3] + dt * slope[3])


@portable
def _runge_kutta(
    plant: Plant, attitude: Quat, rate: Vec3, torque: Vec3, stored: Vec3, storing: Vec3, dt: float
) -> tuple[Quat, Vec3]:
    new_attitude, new_rate = attitude, rate
    turning, acceleration = (0.0, 0.0, 0.0, 0.0), ZERO
    for node, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        ahead = node * dt
        stage_rate = add_scaled(rate, ahead, acceleration)
        turning = _turning(_moved(attitude, ahead, turning), stage_rate)
        acceleration = _acceleration(plant, stage_rate, torque, add_scaled(stored, ahead, storing))
        new_attitude = _moved(new_attitude, weight * dt, turning)
        new_rate = add_scaled(new_rate, weight * dt, acceleration)
    return normalize(new_attitude), new_rate
