"""The demos: a simulated joint or arm and its controller, beside the real detector and supervisor."""
