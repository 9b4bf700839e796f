import numpy  # noqa: F401  The limit applies only to libraries that are loaded.
from threadpoolctl import threadpool_limits

# Test processes run side by side, and idle BLAS threads would spin on each other's cores.
threadpool_limits(1)
