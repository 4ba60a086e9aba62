"""How quickly our defaults turn, beside each peer's own controller on that peer's plant."""

import sys
from importlib.util import find_spec

import numpy as np

from benchmarks.peers import (
    BASILISK_LAWS,
    HUMMINGBIRD,
    MICROSAT,
    PYRAMID,
    BasiliskLoop,
    bang_bang_time,
    ours_in_basilisk,
    ours_in_rotorpy,
    se3_in_rotorpy,
    turned,
)

SLEWS = [
    *(("3 wheels", MICROSAT, angle, (1, 1, 1)) for angle in (30, 90, 180)),
    # The slowest axes, in T, of a sweep of 300.
    *(("3 wheels", MICROSAT, angle, (0.5, -0.46, -0.73)) for angle in (30, 180)),
    *(("pyramid", PYRAMID, angle, (0, 0, 1)) for angle in (30, 180)),
]
TARGET, WRONG_TARGET, FLIP_TARGET = 1.15, 1.25, 0.35


def slews() -> bool:
    print("Basilisk's microsatellite at 10 Hz: time to stay under 0.1° and 0.01°/s, over T.")
    print("+10 % and -10 % scale the true inertia, and T with it, and delay the torque a sample.")
    print("Basilisk's gains were tuned for three wheels and the axis (1, 1, 1).")
    columns = ("T (s)", "ours", "ours +10 %", "ours -10 %", *BASILISK_LAWS)
    print(f"{'wheels':9}{'angle':>6}  {'axis':20}" + "".join(f"{name:>12}" for name in columns))
    met = True
    for name, vehicle, angle, axis in SLEWS:
        exact = turned(vehicle, angle, axis)
        inertia = np.array(vehicle["vehicle.inertia"])
        wrong = [
            {**exact, "simulator.inertia": (factor * inertia).tolist(), "simulator.delay": 0.1}
            for factor in (1.1, 0.9)
        ]
        ours = []
        for parameters in (exact, *wrong):
            yardstick = bang_bang_time(parameters, angle, axis)
            ours.append(ours_in_basilisk(parameters, 2.0 * yardstick).settle_time() / yardstick)
        theirs, yardstick = [], bang_bang_time(exact, angle, axis)
        for law in BASILISK_LAWS:
            loop = BasiliskLoop(exact, law)
            loop.run(6.0 * yardstick)
            theirs.append(loop.flight().settle_time() / yardstick)
        figures = "".join(f"{figure:12.2f}" for figure in (yardstick, *ours, *theirs))
        print(f"{name:9}{angle:5}°  {axis!s:20}{figures}")
        met &= ours[0] <= min(TARGET, *theirs) and max(ours[1:]) <= WRONG_TARGET
    print(f"Targets: {TARGET} T and ahead of both peers; {WRONG_TARGET} T with the wrong model.")
    return bool(met)


def flips() -> bool:
    print("RotorPy's Hummingbird at 500 Hz: seconds until the tilt stays under 5°.")
    print("We are told neither its mass nor its motors' lag. SE3Control also holds the position.")
    columns = ("ours, 5 ms", "ours, 20 ms", "ours, 50 ms", "SE3Control, 5 ms")
    print(f"{'roll':>5}" + "".join(f"{name:>18}" for name in columns))
    met = True
    for angle in (90, 170, 180):
        start = turned(HUMMINGBIRD, angle, (1, 0, 0))
        ours = [
            ours_in_rotorpy({**start, "simulator.rotor_time_constant": lag}, 1.0).upright_time()
            for lag in (0.005, 0.02, 0.05)
        ]
        theirs = se3_in_rotorpy(start, 4.0).upright_time()
        cells = (f"{time:.3f}" if time < np.inf else "never" for time in (*ours, theirs))
        print(f"{angle:4}°" + "".join(f"{cell:>18}" for cell in cells))
        met &= max(ours) <= FLIP_TARGET
    print(f"Target: {FLIP_TARGET} s.")
    return bool(met)


def main() -> bool:
    if missing := [name for name in ("Basilisk", "rotorpy") if not find_spec(name)]:
        print(f"{' and '.join(missing)} cannot be imported; run: pip install '.[dev]'")
        return False
    slews_met = slews()
    print()
    return flips() and slews_met


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
