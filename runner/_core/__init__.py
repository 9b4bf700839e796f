"""The one loop behind every command: advance the engines, pool their readings, decide."""
