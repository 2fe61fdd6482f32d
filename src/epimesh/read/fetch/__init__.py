"""Find or download the local copy of each input."""
