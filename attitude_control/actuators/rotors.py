"""Rotors in a plane. Under saturation roll and pitch come first, then thrust, then yaw."""

from typing import NamedTuple

import numpy as np

from attitude_control.actuators.base import Actuators, as_table
from attitude_control.actuators.plain import Box, box_envelope, build_box, limit_to_box
from attitude_control.actuators.zonotope import (
    Array,
    Solver,
    build_solver,
    face_table,
    solve,
    span,
    within,
)
from attitude_control.errors import ParameterError
from attitude_control.geometry import Vec3, clamp
from attitude_control.parameters import Settings
from attitude_control.portable import Buffer, Table, portable

MAX_ROTORS = 16
GRAVITY = 9.80665

_NOTHING = (0.0, 0.0, 0.0, 0.0)
_YAW = (0.0, 0.0, 1.0, 0.0)
_THRUST = (0.0, 0.0, 0.0, 1.0)
_USUAL_HOVER = 0.25
"""Without a mass, hover is taken to be this share of the thrust range."""
_LOWEST_HOVER = 0.1
"""Yaw's authority grows with thrust, so without a mass it is planned on this share."""
_IDLE = 0.2


class Rotors(NamedTuple):
    box: Box
    bounds: Buffer
    mixer: Table
    tilt_faces: Table
    """The faces of what roll and pitch can be, with thrust and yaw left free."""
    thrust_faces: Table
    yaw_faces: Table
    solver: Solver


@portable
def allocate(
    rotors: Rotors, torque: Vec3, speeds: Buffer, thrust: float, commands: Buffer
) -> tuple[Vec3, float]:
    roll, pitch, _ = limit_to_box(rotors.box, (torque[0], torque[1], 0.0))
    yaw = clamp(torque[2], -rotors.box.limit[2], rotors.box.limit[2])
    _mix(rotors.mixer, roll, pitch, yaw, thrust, commands)
    bounds = rotors.bounds
    if within(bounds, commands):
        return (roll, pitch, yaw), thrust

    faces = rotors.tilt_faces
    share = min(span(faces, 0, len(faces), bounds, _NOTHING, (roll, pitch, 0.0, 0.0))[1], 1.0)
    roll, pitch = share * roll, share * pitch
    faces = rotors.thrust_faces
    low, high = span(faces, 0, len(faces), bounds, (roll, pitch, 0.0, 0.0), _THRUST)
    thrust = clamp(thrust, low, high)
    faces = rotors.yaw_faces
    low, high = span(faces, 0, len(faces), bounds, (roll, pitch, 0.0, thrust), _YAW)
    yaw = clamp(yaw, low, high)
    _mix(rotors.mixer, roll, pitch, yaw, thrust, commands)
    solve(rotors.solver, bounds, (roll, pitch, yaw, thrust), commands)
    return (roll, pitch, yaw), thrust


@portable
def _mix(mixer: Table, roll: float, pitch: float, yaw: float, thrust: float, out: Buffer) -> None:
    for index in range(len(out)):
        by_roll, by_pitch, by_yaw, by_thrust = mixer[index]
        out[index] = by_roll * roll + by_pitch * pitch + by_yaw * yaw + by_thrust * thrust


def level_thrust_range(rotors: Rotors) -> tuple[float, float]:
    """Return the least and most total thrust that come with no torque at all."""
    faces = rotors.yaw_faces
    return span(faces, 0, len(faces), rotors.bounds, _NOTHING, _THRUST)


def rotor_columns(settings: Settings) -> Array:
    """Return what one newton from each rotor gives: torque about x, y and z, and thrust."""
    positions = np.reshape(settings.required("rotors.positions"), (-1, 3))
    count = len(positions)
    if not 4 <= count <= MAX_ROTORS:
        raise ParameterError(f"rotors.positions holds {count} rotors; give 4 to {MAX_ROTORS}")
    directions = np.array(settings.required("rotors.directions"))
    if len(directions) != count or not directions.all():
        raise ParameterError(f"rotors.directions needs {count} values, each +1 or -1")
    drag = directions * np.array(settings.each("rotors.moment_ratio", count))
    columns = np.column_stack([positions[:, 1], -positions[:, 0], drag, np.ones(count)])
    sizes = np.abs(columns).max(axis=0)
    if not sizes.all() or np.linalg.matrix_rank(columns / sizes, tol=1e-3) < 4:
        raise ParameterError(
            "these rotors cannot give roll, pitch, yaw and thrust apart; check that "
            "rotors.positions are not on one line, and that neighbours differ in rotors.directions"
        )
    return columns


def build_rotors(settings: Settings) -> Actuators:
    columns = rotor_columns(settings)
    count = len(columns)
    low = np.array(settings.each("rotors.min_thrust", count))
    high = np.array(settings.each("rotors.max_thrust", count))
    if (high <= low).any():
        raise ParameterError("rotors.max_thrust must be more than rotors.min_thrust")
    layout = Rotors(
        box=build_box(settings),
        bounds=np.column_stack([low, high]).ravel().tolist(),
        mixer=as_table(high[:, None] * np.linalg.pinv(columns.T * high)),
        tilt_faces=face_table(columns, [0, 1]),
        thrust_faces=face_table(columns, [0, 1, 3]),
        yaw_faces=face_table(columns, [0, 1, 2, 3]),
        solver=build_solver(columns, [0, 1, 2, 3]),
    )
    least, most = level_thrust_range(layout)
    room = _room(layout.yaw_faces, low, high, (least + most) / 2)
    if room.min() <= 1e-6 * high.sum() * np.abs(columns[:, 2]).min():
        raise ParameterError(
            "these rotors cannot push without also turning the body; measure rotors.positions "
            "from the centre of mass, and check rotors.directions"
        )
    mass = settings["vehicle.mass"]
    hover = mass * GRAVITY if mass else least + _USUAL_HOVER * (most - least)
    if not least < hover < most:
        raise ParameterError(
            f"vehicle.mass needs {hover:.4g} N to hover, but the rotors give {least:.4g} to "
            f"{most:.4g} N; check it, and that the thrust limits are for one rotor, in newtons"
        )

    def envelope(tilt_faces: Table, thrust: float) -> Table:
        tilt = np.array(tilt_faces)[:, :3] / _room(tilt_faces, low, high, thrust)[:, None]
        faces = layout.yaw_faces
        left, right = span(faces, 0, len(faces), layout.bounds, (0.0, 0.0, 0.0, thrust), _YAW)
        return as_table([*tilt, (0.0, 0.0, 1.0 / min(-left, right))]) + box_envelope(layout.box)

    idle = settings["rotors.idle_thrust"]
    return Actuators(
        "rotors",
        allocate,
        layout,
        envelope(layout.tilt_faces, hover if mass else least + _LOWEST_HOVER * (most - least)),
        names=tuple(f"rotor_{index}" for index in range(count)),
        hover_envelope=envelope(layout.thrust_faces, hover),
        lag=settings["rotors.time_constant"],
        hover_thrust=hover,
        idle_thrust=least + _IDLE * (hover - least) if idle is None else idle,
    )


def _room(faces: Table, low: Array, high: Array, thrust: float) -> Array:
    """Return how far `thrust`, with no torque, is from the nearer of each pair of faces."""
    by_thrust, by_rotor = np.array(faces)[:, 3], np.array(faces)[:, 4:]
    off_centre = by_rotor @ (high + low) / 2 - by_thrust * thrust
    return np.asarray(np.abs(by_rotor) @ (high - low) / 2 - np.abs(off_centre))
