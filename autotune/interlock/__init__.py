"""The only code that changes the RF, the bias or an axis's limits."""
