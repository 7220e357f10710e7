"""Piecewise quadratics, their envelopes, and the search over t."""
