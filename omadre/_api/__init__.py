"""The public functions, which take users' containers to plain arrays and back."""
