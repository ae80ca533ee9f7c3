import pytest

from support.ros import ros_session


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """Real processes and an observer node on a private domain; see support/ros.py."""
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    with ros_session(tmp_path) as session:
        yield session
