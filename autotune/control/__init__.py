"""The control loops: null seeking, ripple minimisation and resistance holding."""
