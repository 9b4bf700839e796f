"""Compiled twins: the built-in SimPy models again, with the same streams and observations."""
