"""What a run leaves behind: events, the journal, results and reports."""
