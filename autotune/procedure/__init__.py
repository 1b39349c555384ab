"""Alignment, the measurement sequence, the night's plan and safety."""
