"""Costs on any network: routes first, then the queues along them."""
