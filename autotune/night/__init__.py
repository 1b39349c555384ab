"""The night: its plan and schedule, the attempts at each point, and their supervision."""
