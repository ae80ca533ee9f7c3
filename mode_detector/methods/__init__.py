"""The detection methods, a folder each. Internal, except for `plugin`."""
