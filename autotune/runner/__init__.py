"""A run from outside: the API, its locks, beginning and resuming it, and every way out."""
