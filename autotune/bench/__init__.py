"""The bench file, and the devices assembled from it."""
