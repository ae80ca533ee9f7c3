"""Starting node processes. Importable without ROS 2."""
