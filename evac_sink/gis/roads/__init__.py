"""From a layer of lines to a network. The stages, in order:

1. `traffic` decides who may use each feature, which way, how many at once and how fast.
2. `lines` explodes the features into single lines on a plane.
3. `repair` joins them into `segments`, the straight pieces between shared nodes.
4. `joined` runs those steps, drops strays and cuts a corridor.
5. `graph` makes edges between junctions and attachments, and a flow network of them.

`one_way` finds whom one-way roads strand, and `trouble` what a planner should look at.
"""
