"""Drivers for what moves, switches and drives the bench."""
