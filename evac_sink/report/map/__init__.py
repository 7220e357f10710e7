"""A plan as marks, and the two ways to draw them."""
