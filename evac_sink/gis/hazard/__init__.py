"""Where a hazard goes and when.

`zone` says what that is, and `polygons` with `contours`, and `cells` with `patches`, read it.
`on_roads` cuts the roads by it, `strips` rules out false safe ground among them, and `off_roads` covers
homes, sites and the legs to them.
"""
