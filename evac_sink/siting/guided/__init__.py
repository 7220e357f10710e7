"""Choose routes as well as sites.

`shortlist` picks a few sets of sites. For each, `starts` gives first routes, which `annealing` improves
by the moves of `arrows` and the figures of `objective`. `engine` shares out the time, and picks the plan.
"""
