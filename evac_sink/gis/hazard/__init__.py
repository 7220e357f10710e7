"""Where a hazard goes and when.

`zone` says what that is; `polygons` and `cells` read it; `on_roads` cuts them.
"""
