"""A calibration certificate for one mount: a PDF, a Digital Calibration Certificate, an archive.

`review` decides what may be issued, `content` says it, and the three writers only lay it out.
"""
