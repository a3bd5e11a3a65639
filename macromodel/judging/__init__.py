"""Holding a model against its data, its masks and the simulators, and the verdict that follows."""
