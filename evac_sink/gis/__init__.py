"""Layers to network, and results to layers."""
