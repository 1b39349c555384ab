"""The checks on each step. Each raises an error that carries its name from `record.checks`."""
