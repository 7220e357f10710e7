"""Rasters, read by GDAL's drivers.

`entry` opens one behind the guards, after `ascii_grid` or `netcdf` has checked it. `windows` reads
part of it, and `frames` turns many into one.
"""
