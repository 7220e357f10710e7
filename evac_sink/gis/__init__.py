"""From layers to a map: roads, people, sites and hazards. It knows no file format."""
