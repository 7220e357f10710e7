"""A lower bound on the cost of any flow to given sinks, whatever its routes.

`bound` is the way in. Without queues: `roads`, then `transport` for the places, with `prices`.
With queues: `shifted` changes the clock, `contraction` shrinks the network, `slots` finds maximum
flows over time, and `queues` reads costs from them. Each step only ever allows more flows.
"""
