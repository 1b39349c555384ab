"""Drivers for what reads the bench."""
