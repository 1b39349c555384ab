"""What is done with a bench before its first run."""
