"""The simulated bench itself: its network, its mechanics and its noise. No text, and no wires."""
