"""Work in other processes: on this machine's cores, or on a Dask cluster."""

from steadysim._parallel.failures import WorkerError
from steadysim._parallel.pool import Pool, open_pool
from steadysim._parallel.teams import remote_teams

__all__ = ["Pool", "WorkerError", "open_pool", "remote_teams"]
