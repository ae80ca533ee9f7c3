"""A Kalman filter for each mode, which also estimates the errors of its model. It serves `imm`, `glr` and `ukf`."""
