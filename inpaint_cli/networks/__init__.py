"""Run the bundled networks with NumPy alone."""
