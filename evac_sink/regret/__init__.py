"""The search over t, its bounds, and exact curves."""
