"""The design file, and the path from messages to decisions that the nodes and `replay` share. Internal."""
