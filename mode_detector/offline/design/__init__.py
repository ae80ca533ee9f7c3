"""From a plant to its design and predictions."""
