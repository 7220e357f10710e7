"""A driving plan for the traffic simulator SUMO: the `export` of its `streets` and `cars` to a `folder`."""
