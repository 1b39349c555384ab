"""Instruments that stand in front of the physics and speak the real ones' text."""
