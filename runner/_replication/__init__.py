"""Independent replications of a function of a seed."""

from steadysim._replication.function import replicate, replication_plan

__all__ = ["replicate", "replication_plan"]
