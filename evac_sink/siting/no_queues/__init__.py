"""Choose sites as if no road queued. That bounds the true problem from below, and suggests plans for it.

`cost_matrix` holds each origin's cost at each site. On it, `median` bounds a sum by `lagrangian` relaxation
and by `branching`, and finds plans by `swap_costs`. `centre` does the same for the farthest person.
`relaxation` turns either into bounds on the problem.
"""
