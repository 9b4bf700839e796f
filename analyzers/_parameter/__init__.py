"""Estimators of the variance parameter σ² = lim n·Var(mean)."""
