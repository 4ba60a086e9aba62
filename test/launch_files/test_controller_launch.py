import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="it comes with ROS 2, not from PyPI")

from support.checks import PATIENT_BOX, check_restoring_torque  # noqa: E402
from support.launching import check_clean_exit, include  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    return include("controller.launch.py", PATIENT_BOX, switching="pseudo_target")


class TestController(unittest.TestCase):
    def test_it_answers_with_the_switching_asked_for(self, ros):
        check_restoring_torque(ros)
        ros.wait_until(lambda: ros.status().get("switching") == "pseudo_target")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_it_ends_cleanly(self, proc_info, held):
        check_clean_exit(proc_info, held, nodes=1)
