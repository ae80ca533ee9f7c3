"""What every detection method stands on."""
