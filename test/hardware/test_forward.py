from attitude_control.hardware.forward import ForwardBridge
from support.fake_bench import example


def bridge_and_wire(joints):
    wire = []
    bridge = ForwardBridge(example("ros2_control"), print, wire.append)
    bridge.joints = joints
    return bridge, wire


def test_a_held_command_is_overwritten_at_the_start_in_silence_and_on_stopping():
    bridge, wire = bridge_and_wire(["wheel_x", "wheel_y", "wheel_z"])
    bridge.tick(0.0)
    bridge.on_command([0.01, -5.0, 0.03], 1.0)
    bridge.tick(1.24)
    bridge.tick(1.26)
    bridge.on_command([0.01, -5.0, 0.03], 2.0)
    bridge.stop(2.0)
    zeros, clamped = [0.0] * 3, [0.01, -0.1, 0.03]
    assert wire == [zeros, clamped, clamped, zeros, clamped, zeros]


def test_torques_are_put_in_the_forward_controllers_order():
    bridge, wire = bridge_and_wire(["wheel_z", "wheel_x", "wheel_y"])
    bridge.on_command([0.01, 0.02, 0.03], 1.0)
    assert wire == [[0.03, 0.01, 0.02]]


def test_other_joints_get_zeros_of_their_own_length():
    bridge, wire = bridge_and_wire(["wheel_x", "arm"])
    bridge.on_command([0.01, 0.02, 0.03], 1.0)
    assert wire == [[0.0, 0.0]]
    assert bridge.status(1.0).level == 2
    assert "are wheel_x, arm, but wheels.names" in bridge.status(1.0).message


def test_no_torque_is_sent_while_the_joints_are_being_asked_for():
    bridge, wire = bridge_and_wire(None)
    bridge.on_command([0.01, 0.02, 0.03], 1.0)
    assert wire == [[0.0] * 3]
