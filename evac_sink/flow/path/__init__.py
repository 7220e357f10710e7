"""Costs on one road, where two sweeps give those of every vertex."""
