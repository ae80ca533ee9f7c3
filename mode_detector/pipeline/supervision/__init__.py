"""From estimates to applied gains."""
