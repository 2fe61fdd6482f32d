"""From series to the panel: cut at the origin, and allow for habits of reporting and revisions."""
