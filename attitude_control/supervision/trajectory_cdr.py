"""Reads a serialised MultiDOFJointTrajectory straight into arrays.

Building rclpy's objects for each point would hold the torque up a hundred times longer.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from attitude_control.errors import SampleError
from attitude_control.references import Waypoints, check_point_count, checked_waypoints

_ENCAPSULATION = 4
_DOUBLES = (7, 6, 6)
"""In each entry of a point's transforms, velocities and accelerations."""


def read_trajectory(message: bytes) -> tuple[float, Waypoints]:
    """Return the stamp in seconds and the checked points, from plain CDR."""
    if message[:2] not in (b"\0\0", b"\0\1"):
        raise SampleError("it is not encoded as plain CDR; send it through a ROS 2 client library")
    order = "<" if message[1] else ">"
    body = memoryview(message)[_ENCAPSULATION:]
    words = np.frombuffer(body, f"{order}u4", len(body) // 4)
    doubles = np.frombuffer(body, f"{order}f8", len(body) // 8)
    try:
        sec, nanosec = struct.unpack_from(f"{order}iI", body)
        at = _after_string(words, 2)
        if words[at] > 1:
            raise SampleError(f"it moves {words[at]} joints; send the body's alone")
        at = _after_string(words, at + 1) if words[at] else at + 1
        check_point_count(int(words[at]))
        return sec + nanosec / 1e9, _points(words, doubles, _layout(words, at + 1, int(words[at])))
    except (IndexError, struct.error):
        raise SampleError("it is cut short; check its sender") from None


def _after_string(words: NDArray[np.uint32], at: int) -> int:
    return at + 1 + (int(words[at]) + 3) // 4


def _layout(words: NDArray[np.uint32], at: int, count: int) -> NDArray[np.int64]:
    """Return, for each point, the index in `words` of its three sequences and of its time."""
    rows = []
    for index in range(count):
        row = []
        for size in _DOUBLES:
            row.append(at)
            entries = int(words[at])
            at += 1 + ((at + 1) % 2 + 2 * size * entries if entries else 0)
        rows.append([*row, at])
        at += 2
        if index == 1:  # From the second point on, points that are alike are evenly spaced.
            even = np.array(rows[1]) + (at - rows[1][0]) * np.arange(count - 1)[:, None]
            if even[-1, 3] < len(words) and (words[even[:, :3]] == words[row]).all():
                return np.vstack([rows[0], even])
    return np.array(rows, dtype=np.int64).reshape(-1, 4)


def _points(
    words: NDArray[np.uint32], doubles: NDArray[np.float64], layout: NDArray[np.int64]
) -> Waypoints:
    counts, starts = words[layout[:, :3]], layout[:, :3] // 2 + 1
    for index in np.flatnonzero((counts[:, 0] != 1) | (counts > 1).any(axis=1))[:1]:
        raise SampleError(
            f"point {index + 1} has {counts[index, 0]} transforms; give each point exactly one, "
            "and at most one velocity and acceleration"
        )
    times = words[layout[:, 3]].astype(np.int32) + words[layout[:, 3] + 1] / 1e9
    given = counts[:, 1:] == 1
    angular = np.zeros((2, len(layout), 3))
    for kind in range(2):
        angular[kind, given[:, kind]] = doubles[starts[given[:, kind], kind + 1, None] + (3, 4, 5)]
    points = checked_waypoints(times, doubles[starts[:, :1] + (3, 4, 5, 6)], *angular)
    points.rates[~given[:, 0]] = np.nan
    points.accelerations[~given[:, 1]] = np.nan
    return points
