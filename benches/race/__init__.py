"""The race: our searches against their peers, on the same benches and drivers."""
