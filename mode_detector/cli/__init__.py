"""The commands of `mode-detector`, a file each. Internal."""
