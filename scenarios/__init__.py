"""Bundled scenario files and example models."""
