"""The verbs that the top-level package exports."""
