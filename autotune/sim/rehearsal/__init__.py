"""A laboratory's own bench file, rehearsed on the simulator."""
