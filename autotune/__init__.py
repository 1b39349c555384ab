"""Closed-loop calibration of bolometer mounts by Engen's reflectometer method."""
