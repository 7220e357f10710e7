"""What a raster's cells mean: which of them are `masks` and not values, and in which `units` the rest are."""
