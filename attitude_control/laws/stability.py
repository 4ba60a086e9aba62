"""Whether gains are stable at a sample rate, with the torque held between samples.

The law is linearised at the target by probing its own code, so a new law needs nothing more.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude_control.geometry import IDENTITY, ZERO, as_vector, from_rotation_vector
from attitude_control.laws.base import Law, Situation
from attitude_control.switching import NOMINAL
from attitude_control.vehicle import Vehicle

_PROBE = 1e-10
_GROWTH = 1e-7
"""An axis that a law leaves free has a pole at 1, which rounding moves by less than this."""

Matrix = NDArray[np.float64]


def slowest_time_constant(feedback: Matrix) -> float:
    """Return the time constant of the slowest pole that is controlled, in seconds."""
    poles = np.linalg.eigvals(np.vstack([np.eye(3, 6, 3), feedback]))
    decays = -poles.real[-poles.real > 1e-6 * np.abs(poles).max()]
    return float(1.0 / decays.min()) if len(decays) else 0.0


def slowest_stable_rate(feedback: Matrix, integral: Matrix) -> float:
    """Return the least sample rate in Hz, or infinity if the gains are unstable at any."""
    stiffness, damping = np.linalg.norm(feedback[:, :3], 2), np.linalg.norm(feedback[:, 3:], 2)
    quickest = max(damping, np.sqrt(stiffness), np.cbrt(np.linalg.norm(integral, 2)), 1e-100)
    # In units of the quickest pole, one range of periods serves every vehicle.
    units = np.repeat([quickest**2, quickest], 3)
    feedback, integral = feedback / units, integral / (units * quickest)
    stable, unstable = 1e-4, 1e2
    if not _is_stable(feedback, integral, stable):
        return np.inf
    while unstable / stable > 1.0001:
        period = np.sqrt(stable * unstable)
        if _is_stable(feedback, integral, period):
            stable = period
        else:
            unstable = period
    return float(quickest / stable)


def linearise(law: Law, gains: Any, vehicle: Vehicle) -> tuple[Matrix, Matrix]:
    """Return how acceleration, and the rate of its integral part, follow from angle and rate."""

    def probe(state: Matrix, dt: float, memory: Any) -> tuple[Any, Any]:
        error = law.error(gains, from_rotation_vector(as_vector(state[:3])))
        rate = as_vector(state[3:])
        now = Situation(error, NOMINAL, IDENTITY, rate, rate, ZERO, ZERO, ZERO, dt, ZERO, ZERO)
        return law.torque(gains, vehicle.body._replace(drag=ZERO), now, memory)

    feedback, integral = np.zeros((3, 6)), np.zeros((3, 6))
    for column, state in enumerate(_PROBE * np.eye(6)):
        feedback[:, column] = probe(state, 0.0, law.memory)[0]
        if law.memory == ZERO:
            integral[:, column] = probe(np.zeros(6), 0.0, probe(state, 1.0, ZERO)[1])[0]
    per_unit = np.linalg.inv(vehicle.inertia) / _PROBE
    return per_unit @ feedback, per_unit @ integral


def _is_stable(feedback: Matrix, integral: Matrix, dt: float) -> bool:
    eye, none = np.eye(3), np.zeros((3, 3))
    next_integral = np.hstack([dt * integral, eye])
    acceleration = np.hstack([feedback, none]) + next_integral
    step = np.vstack(
        [
            np.hstack([eye, dt * eye, none]) + 0.5 * dt * dt * acceleration,
            np.hstack([none, eye, none]) + dt * acceleration,
            next_integral,
        ]
    )
    return bool(np.abs(np.linalg.eigvals(step)).max() <= 1.0 + _GROWTH)
