"""The controller, the simulator and the scenario's references, in this shell's ROS domain."""

from attitude_control.nodes.launching import Launch, describe


def _nodes(launch: Launch) -> list[object]:
    changes: dict[str, object] = {"use_sim_time": True}
    for name in ("realtime", "duration"):
        if launch.arguments[name]:
            changes[f"simulator.{name}"] = launch.arguments[name]
    names = ("attitude_controller", "attitude_reference", "attitude_simulator")
    return [launch.node(name, changes) for name in names]


def generate_launch_description() -> object:
    return describe(
        _nodes,
        default_file="microsat",
        realtime=("", "true to run by the wall clock, in place of lockstep"),
        duration=("", "seconds of simulated time, in place of the file's"),
    )
