"""From a method's evidence to a status. Every built-in method goes through `layer.decide`."""
