"""The live page: a process of its own, which only reads a run's folder and leaves requests."""
