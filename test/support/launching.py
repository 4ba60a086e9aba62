"""Lets a launch_testing test include one of our launch files, in a private domain."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from attitude_control.parameters.files import format_file
from support.ros import private_ros

LAUNCH_FOLDER = Path(__file__).parents[2] / "launch"


def include(name, parameters, **arguments):
    """Return a test description. Its context holds `ros`, a probe in the nodes' domain."""
    held = ExitStack()
    folder = Path(held.enter_context(tempfile.TemporaryDirectory()))
    ros = held.enter_context(private_ros(folder))
    file = folder / "vehicle.yaml"
    file.write_text(format_file(parameters))
    actions = [
        *(SetEnvironmentVariable(key, os.environ[key]) for key in os.environ if key[:4] == "ROS_"),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(LAUNCH_FOLDER / name)),
            launch_arguments={"file": str(file), **arguments}.items(),
        ),
        ReadyToTest(),
    ]
    return LaunchDescription(actions), {"ros": ros, "held": held}


def check_clean_exit(proc_info, held, nodes):
    held.close()
    assert [process.returncode for process in proc_info] == [0] * nodes
