"""From YAML and matrix files to checked numbers."""
