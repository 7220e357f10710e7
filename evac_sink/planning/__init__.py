"""From options and a map to a Problem: who moves, and where shelters may stand."""
