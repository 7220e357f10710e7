"""From a layer of lines to a network. The stages, in order:

1. `tags` reads attributes wherever an export keeps them, and `conventions` restates those of other
   sources as OpenStreetMap's. `overture` unpacks that source's lists of rules for it.
2. `access` decides who may use each feature, from its `classes` and its `directions`, under the user's
   `rules`. Classes come from `defaults`, or from a `class_table`. `levels` finds what passes over what.
3. `traffic` decides how many go at once and how fast, from the classes and the `given_figures`.
4. `lines` explodes the features into single lines on a plane.
5. `repair` joins them into `segments`, the straight pieces between shared nodes.
6. `joined` runs those steps, drops strays and cuts a corridor.
7. `graph` makes edges between junctions and attachments, and a flow network of them.

`reach` finds whom one-way roads or gaps strand, and `trouble` what a planner should look at.
"""
