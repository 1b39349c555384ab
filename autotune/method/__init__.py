"""The paper's steps, and apart from them the checks on each."""
