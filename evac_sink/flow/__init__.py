"""How people move: what given sinks cost at a given t."""
