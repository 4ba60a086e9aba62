import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="it comes with ROS 2, not from PyPI")

from support.checks import HALF_TURN, check_half_turn_settles  # noqa: E402
from support.launching import check_clean_exit, include  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    return include("sitl.launch.py", HALF_TURN, namespace="sat", law="eigenaxis")


class TestLoop(unittest.TestCase):
    def test_the_half_turn_settles_under_the_law_asked_for(self, ros):
        check_half_turn_settles(ros, "/sat")
        ros.wait_until(lambda: ros.status().get("law") == "eigenaxis")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_three_nodes_end_cleanly(self, proc_info, held):
        check_clean_exit(proc_info, held, nodes=3)
