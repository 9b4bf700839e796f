"""The `Sim` that a model receives, and the built-in models."""
