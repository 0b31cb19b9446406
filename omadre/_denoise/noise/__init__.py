"""What the noise is like: found in the data, or told by the user."""
