"""The weekly routine: judging a new download, the record that is kept, and what is published from it."""
