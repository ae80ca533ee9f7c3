"""From a method's evidence to a status."""
