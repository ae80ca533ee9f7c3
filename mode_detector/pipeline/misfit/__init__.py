"""Says why no mode fits."""
