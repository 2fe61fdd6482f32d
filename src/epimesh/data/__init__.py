"""A path that the workflow of the first release imports. Its projects have their own copy of it."""
