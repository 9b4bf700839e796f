"""Run a simulation until its confidence intervals are as precise as you ask, and right."""
