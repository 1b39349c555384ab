import sys

# These drive real processes with POSIX signals.
collect_ignore_glob = ["test_browser.py"] if sys.platform == "win32" else []
