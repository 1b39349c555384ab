"""The race: our searches against general optimisers, on the same benches and drivers."""
