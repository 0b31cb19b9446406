"""The streaming learner, on plain arrays."""
