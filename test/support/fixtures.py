import pytest


@pytest.fixture
def ros(tmp_path):
    """A private DDS domain with a probe node in it. See support.ros.Ros."""
    from support.ros import private_ros

    with private_ros(tmp_path) as session:
        yield session
