"""Signals in and out of ROS messages."""
