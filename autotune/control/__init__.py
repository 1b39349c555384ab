"""The loops that seek a null and flatten a sweep. They know devices and numbers, and no more."""
