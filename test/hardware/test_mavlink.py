import numpy as np
import pytest

from attitude_control.hardware.mavlink import MavlinkBridge
from support.fake_autopilot import FakeAutopilot
from support.fake_bench import HOVER, AutopilotBench, error_deg, example

STOP_TURNING = pytest.approx((0, 0, 0, HOVER / 32))


class Bench(AutopilotBench):
    def __init__(self, kind="px4", **changes):
        super().__init__(example("mavlink", changes))
        self.device = FakeAutopilot(self.settings, kind)
        self.bridge = MavlinkBridge(self.settings, self.ports, self.device.receive)

    def deliver(self, packet):
        self.bridge.on_bytes(packet, self.now)

    def fly(self):
        self.run(1.0)
        return super().fly()

    def attitude(self, boot_ms, q=(1, 0, 0, 0), rate=(0, 0, 0), system=7):
        mav = self.device.dialect.MAVLink(None, system, 1)
        return mav.attitude_quaternion_encode(boot_ms, *q, *rate).pack(mav)


@pytest.fixture(params=["px4", "ardupilot"])
def flying(request):
    return Bench(request.param).fly()


def check_intervals(device):
    assert device.intervals == pytest.approx({0: 1.0 if device.kind == "px4" else 0.1, 31: 0.01})


def test_the_loop_closes(flying):
    flying.run(7.0)  # The rate loop's own integrator leaves a slow tail.
    assert error_deg(flying.device.body.world) < 0.05
    assert flying.resets == 1


@pytest.mark.parametrize("kind", ["px4", "ardupilot"])
@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_the_loop_closes_with_a_wrong_time_constant(kind, factor):
    bench = Bench(kind)
    bench.device.time_constants *= factor
    bench.fly().run(9.0)
    assert error_deg(bench.device.body.world) < 0.1


def test_ardupilots_angle_loop_is_cancelled():
    paths = []
    for gain in (0.0, 9.0):
        bench = Bench("ardupilot")
        bench.device.angle_gain = gain
        bench.fly().kill_controller()
        for _ in range(50):
            bench.answer((0.04, 0.0, 0.0), HOVER)
            bench.run(0.01)
        paths.append(bench.device.body.rate[0])
    assert paths[1] == pytest.approx(paths[0], rel=0.3)


def test_a_drift_from_ardupilots_own_sum_leaves_no_lasting_error():
    bench = Bench("ardupilot").fly()
    bench.device.angle_error += 0.02
    bench.run(15.0)
    assert error_deg(bench.device.body.world) < 0.05


def test_it_never_arms_or_changes_a_mode_or_a_parameter(flying):
    kinds = {message.get_type() for message in flying.device.wire}
    assert kinds <= {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ", "SET_ATTITUDE_TARGET"}
    assert {message.command for message in flying.device.sent("COMMAND_LONG")} == {511}
    check_intervals(flying.device)


def test_the_target_makes_the_rate_loop_give_the_torque():
    flying = Bench("px4").fly()
    flying.deliver(flying.attitude(10**6, rate=(0.5, -0.25, 0.125)))
    flying.answer((0.2, 0.1, -0.07), 16.0)
    *target, thrust = flying.device.targets()[-1]
    torque_frd = [0.02, 0.02, 0.035] * (np.array(target) - (0.5, -0.25, 0.125)) / [0.08, 0.08, 0.2]
    assert (*torque_frd, thrust) == pytest.approx((0.2, -0.1, 0.07, 0.5), abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_target_is_clamped(flying, sign):
    flying.answer((sign * 99.0, sign * 99.0, 0.0), sign * 99.0)
    *target, thrust = flying.device.targets()[-1]
    assert np.linalg.norm(target) == pytest.approx(3.0)
    assert thrust == (1.0 if sign > 0 else 0.0)


def test_the_attitude_becomes_flu_in_enu(flying):
    flying.deliver(flying.attitude(10**6, (0.951549, 0.038135, 0.189308, 0.239298), (1, 2, 3)))
    _, attitude, rate = flying.estimates[-1]
    expected = (0.160826, -0.106896, 0.503637, 0.842056)
    assert np.sign(attitude[3]) * np.array(attitude) == pytest.approx(expected, abs=2e-6)
    assert rate == pytest.approx((1, -2, -3))


def test_only_the_newest_good_attitude_of_our_autopilot_is_published(flying):
    count = len(flying.estimates)
    packets = [flying.attitude(10**6 + ms, rate=(ms, 0, 0)) for ms in (10, 30, 20)]
    stranger = flying.attitude(10**6 + 40, system=8)
    data = b"".join([b"noise", *packets, stranger])
    flying.deliver(data[:20])
    flying.deliver(data[20:])
    flying.deliver(flying.attitude(10**6 + 50, q=(0, 0, 0, 0)))
    assert [rate for _, _, rate in flying.estimates[count:]] == [pytest.approx((30, 0, 0))]


def test_a_ground_station_and_another_vehicle_are_not_taken_for_the_autopilot():
    bench = Bench(**{"mavlink.system_id": 7})
    for system, kind, autopilot in ((7, 6, 8), (9, 2, 3)):
        mav = bench.device.dialect.MAVLink(None, system, 190)
        bench.deliver(mav.heartbeat_encode(kind, autopilot, 128, 4, 4).pack(mav))
    assert "system 9 is on this link too" in bench.message()
    assert bench.fly().bridge.status(bench.now).values["autopilot"] == "PX4"


def test_a_killed_controller_ends_the_stream_with_a_stop(flying):
    assert flying.device.targets()[-1] != STOP_TURNING
    mark = flying.kill_controller()
    flying.run(2.0)
    assert flying.device.targets(mark) == [STOP_TURNING] * 3
    assert flying.device.failsafes == 1


def test_the_safe_command_does_not_keep_the_stream_alive(flying):
    mark = flying.kill_controller()
    for _ in range(15):
        flying.bridge.on_torque(flying.clock_ns() + 1, (0.0, 0.0, 0.0), HOVER, flying.now)
        flying.run(0.1)
    assert flying.device.targets(mark) == [STOP_TURNING] * 3


def test_without_the_autopilots_rate_even_a_live_controller_is_not_passed_on(flying):
    flying.device.silent = True
    flying.run(0.15)
    assert flying.device.targets()[-1] == STOP_TURNING
    mark = len(flying.device.wire)
    flying.bridge.on_torque(flying.clock_ns(), (0.1, 0.0, 0.0), HOVER, flying.now)
    assert not flying.device.targets(mark)
    assert flying.message().startswith("fault: no good ATTITUDE_QUATERNION")
    flying.device.silent = False
    flying.run(0.1)
    assert flying.state() == "running"


@pytest.mark.parametrize("switch", ["offboard", "armed"])
def test_out_of_the_mode_px4_gets_a_neutral_stream_and_ardupilot_none(flying, switch):
    setattr(flying.device, switch, False)
    flying.run(1.0)
    mark = len(flying.device.wire)
    flying.run(0.5)
    count = 50 if flying.device.kind == "px4" else 0
    assert flying.device.targets(mark) == [STOP_TURNING] * count
    assert flying.state() == "ready"
    flying.device.engage()
    flying.run(1.0)
    assert flying.resets == 2


def test_after_px4s_failsafe_only_the_pilot_can_bring_offboard_back():
    bench = Bench("px4").fly()
    bench.kill_controller()
    bench.run(1.5)
    bench.start_controller()
    bench.run(1.0)
    assert not bench.device.offboard
    assert "select another mode" in bench.message()
    bench.device.falling_back = False
    bench.fly()


@pytest.mark.parametrize("phase", [0.0, 0.3, 0.6])
@pytest.mark.parametrize(("stall", "resumes"), [(0.2, True), (0.45, False), (0.65, False)])
def test_a_failsafe_between_two_of_px4s_heartbeats_is_not_undone(phase, stall, resumes):
    bench = Bench("px4")
    bench.device.loss_time = 0.3
    bench.fly().run(phase)
    bench.kill_controller()
    bench.run(stall)
    bench.start_controller()
    bench.run(3.0)
    assert (bench.device.offboard, bench.state() == "running") == (resumes, resumes)
    assert "refused" not in bench.message()


@pytest.mark.parametrize("restarted", [False, True])
def test_the_thrust_that_a_hard_roll_brings_is_no_wish_to_fly(restarted):
    bench = Bench("ardupilot", **{"vehicle.max_torque": None, "vehicle.max_rate": None})
    if restarted:
        bench.fly().kill_controller()
        bench.run(0.3)
    bench.device.engage()
    mark = len(bench.device.wire)
    bench.start_controller(thrust=0.0)
    bench.controller.on_setpoint((1.0, 0.0, 0.0, 0.0), bench.now)
    bench.run(2.0)
    assert bench.controller.outcome.thrust > HOVER
    assert not bench.device.targets(mark)

    bench.controller.on_thrust(HOVER, bench.now)
    bench.bridge.on_thrust(HOVER)
    bench.run(0.05)
    assert bench.state() == "running"


def test_ardupilot_is_left_hovering_in_guided_until_there_is_thrust():
    bench = Bench("ardupilot")
    bench.device.engage()
    bench.start_controller(thrust=0.0)
    bench.run(2.0)
    assert not bench.device.targets()
    assert bench.message().startswith("waiting: the controller asks for idle thrust")
    for thrust in (HOVER, 0.0):  # Once it flies, idle thrust is how it lands.
        bench.controller.on_thrust(thrust, bench.now)
        bench.run(0.1)
        assert bench.device.targets()[-1][3] == pytest.approx(thrust / 32, abs=1e-3)


def test_stopping_ends_the_stream_with_a_stop(flying):
    mark = len(flying.device.wire)
    flying.bridge.stop(flying.now)
    assert flying.device.targets(mark) == [STOP_TURNING] * 3


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("guided_options", 0, "set its GUID_OPTIONS to 8"),
        ("guided_options", 5, "set its GUID_OPTIONS to 13"),
        ("guided_options", None, "not yet told its GUID_OPTIONS"),
        ("vehicle_type", 1, "connect a multirotor"),
    ],
)
def test_nothing_is_streamed_to_an_autopilot_that_would_misread_it(field, value, words):
    bench = Bench("ardupilot")
    setattr(bench.device, field, value)
    bench.device.engage()
    bench.run(3.0)
    assert bench.estimates
    assert not bench.device.targets()
    assert words in bench.message()


def test_if_thrust_turns_into_a_climb_rate_the_last_target_holds_the_height():
    bench = Bench("ardupilot").fly()
    bench.device.guided_options = 0
    bench.run(1.5)
    assert bench.device.targets()[-1] == (0, 0, 0, 0.5)
    assert bench.state() == "fault"


def test_after_a_reboot_it_asks_for_the_attitude_again(flying):
    flying.device.reboot()
    flying.run(4.0)
    check_intervals(flying.device)
    assert flying.estimates[-1][0] >= flying.clock_ns() - 20_000_000
