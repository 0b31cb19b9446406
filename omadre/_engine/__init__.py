"""Models, orders, expert families and the streaming learner, on NumPy arrays."""
