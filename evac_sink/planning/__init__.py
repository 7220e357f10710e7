"""From options to a plan: locate(), its results, and studies."""
