"""A plan in words, on a page and on a map. It takes plain values and knows nothing of how they came."""
