"""The built-in models, written on the public `Sim`, with their checks and exact answers."""
