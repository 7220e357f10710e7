"""Which plan to choose: on a path, among listed plans, or by local search."""
