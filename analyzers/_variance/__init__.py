"""The named methods for a steady-state variance."""
