"""A lower bound on the cost of any flow to given sinks, whatever its routes.

`bound` is the way in. Without queues: `doors`, then `transport` for the places, with `duals`.
With queues: `reduced_costs` changes the clock, `contraction` shrinks the network, `time_expanded` finds
maximum flows over time, and `queues` reads costs from them. Each step only ever allows more flows.
"""
