"""What the operator's commands say to running nodes."""
