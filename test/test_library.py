"""The public interface of the library."""

import numpy as np
import pytest

import attitude_control
from attitude_control import Controller, InputError, ParameterError, Reference, SampleError
from support.law_vehicles import LEVEL
from support.supervised import BODY, LINEAR, STILL, euler

ROLLED = euler("x", 10)
INTEGRATING = {**BODY, "law": "two_vector", "two_vector.integral_gain": 0.05}


def test_the_public_names():
    errors = {"InputError", "ParameterError", "SampleError"}
    assert set(attitude_control.__all__) == {"Command", "Controller", "Reference", *errors}
    assert all(issubclass(getattr(attitude_control, name), ValueError) for name in errors)


def test_without_a_reference_the_first_attitude_is_held_until_a_reset():
    controller = Controller(LINEAR)
    assert not controller.update(0.0, ROLLED, STILL).torque.any()
    assert controller.update(0.01, LEVEL, STILL).torque[0] > 0.0
    controller.reset()
    assert not controller.update(0.0, LEVEL, STILL).torque.any()


@pytest.mark.parametrize(
    "forget", [Controller.reset, lambda controller: controller.configure({"hybrid.gap": 0.2})]
)
def test_a_reset_and_a_change_each_clear_the_memory(forget):
    controller, level = Controller(INTEGRATING), Reference(LEVEL)
    torques = [controller.update(n / 100, ROLLED, STILL, level).torque[0] for n in range(50)]
    assert torques[-1] < torques[0]
    forget(controller)
    assert controller.update(0.5, ROLLED, STILL, level).torque[0] == torques[0]


def test_a_refused_change_changes_nothing():
    controller = Controller(LINEAR)
    with pytest.raises(ParameterError, match="pseudo_target"):
        controller.configure({"law": "so3_pd", "switching": "hybrid"})
    assert (controller.law, controller.gains) == ("eigenaxis", {"eigenaxis.stiffness": 0.25})


def test_arrays_serve_as_input_and_a_command_is_the_caller_s_own():
    controller = Controller.from_file("microsat", {"vehicle": {"inertia": np.eye(3) * 10}})
    sample = (np.float32([0.6, 0, 0, 0.8]), np.zeros(3, int), None, np.full(4, 30.0))
    first = controller.update(np.int64(0), *sample)
    kept = first.actuators.copy()
    controller.update(0.1, LEVEL, STILL)
    assert (first.actuators == kept).all()
    assert first.saturated


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": None}, "the time needs a number"),
        ({"quaternion": (0, 0, 1)}, "4 numbers"),
        ({"rate": 0.0}, "3 numbers"),
        ({"reference": LEVEL}, "must be a Reference"),
        ({"reference": Reference(LEVEL, (np.nan, 0, 0))}, "the reference's rate"),
        ({"wheel_speeds": [0, 0, 0]}, "4 wheels"),
        ({"thrust": np.inf}, "finite"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    sample = {"time": 0.0, "quaternion": LEVEL, "rate": STILL, **changes}
    with pytest.raises(SampleError, match=message):
        Controller.from_file("microsat").update(**sample)


def test_a_path_in_place_of_parameters_points_to_from_file():
    with pytest.raises(InputError, match="from_file"):
        Controller("config/microsat.yaml")
