"""One sitting of a program at a bench: its locks, its journal, and every way in and out."""
