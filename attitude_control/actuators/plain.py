"""Torque that something else turns into commands, within a limit for each body axis."""

from math import inf
from typing import NamedTuple

import numpy as np

from attitude_control.actuators.base import Actuators, as_table
from attitude_control.geometry import Vec3, as_vector, clamp_axes, scale
from attitude_control.parameters import Settings
from attitude_control.portable import Buffer, Table, portable


class Box(NamedTuple):
    limit: Vec3
    clip: bool


def build_box(settings: Settings) -> Box:
    limit = as_vector(settings.each("vehicle.max_torque", 3, inf))
    return Box(limit, settings["saturation"] == "clip")


def box_envelope(box: Box) -> Table:
    return as_table(np.diag(1.0 / np.array(box.limit))) if box.limit[0] < inf else []


@portable
def limit_to_box(box: Box, torque: Vec3) -> Vec3:
    limit = box.limit
    excess = max(abs(torque[0]) / limit[0], abs(torque[1]) / limit[1], abs(torque[2]) / limit[2])
    if excess < 1.0:
        return torque
    # Scaling alone can round to just over the limit.
    return clamp_axes(torque if box.clip else scale(1.0 / excess, torque), limit)


@portable
def allocate(
    box: Box, torque: Vec3, speeds: Buffer, thrust: float, commands: Buffer
) -> tuple[Vec3, float]:
    return limit_to_box(box, torque), 0.0


def build_plain(settings: Settings) -> Actuators:
    box = build_box(settings)
    return Actuators("torque", allocate, box, box_envelope(box))
