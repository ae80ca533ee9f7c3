"""An arm: its URDF, its rigid bodies, and the plant file's keys for it."""
