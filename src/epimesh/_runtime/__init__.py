"""What running needs and no result depends on: caches, locks and the code's digest."""
