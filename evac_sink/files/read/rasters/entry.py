"""Open a checked raster under a plain name, with only the companions that cannot point elsewhere."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyproj

from evac_sink.files.read import local
from evac_sink.files.read.rasters import netcdf
from evac_sink.files.read.rasters.ascii_grid import stage_ascii_grid
from evac_sink.files.read.rasters.windows import RasterFile
from evac_sink.model.errors import InputError

#: GDAL would keep a twentieth of the machine's memory in blocks that are never read again.
_SETTINGS = {"AAIGRID_DATATYPE": "Float64", "GDAL_CACHEMAX": 64 << 20}


@dataclass(frozen=True, eq=False)
class RasterEntry:
    """A raster that can be opened: a file, or one variable of a NetCDF file."""

    name: str
    #: What a user would type to name it.
    title: str
    path: Path
    driver: str
    folders: local.Folders
    variable: str | None = None
    #: One band, by its description or its number.
    band: str | None = None

    def by_variable(self) -> list["RasterEntry"]:
        """List the grids that the file holds."""
        if self.driver != "netCDF":
            return [self]
        with self.dataset() as dataset:
            own = netcdf.variables(dataset) or [
                dataset.tags(1)["NETCDF_VARNAME"] for _ in dataset.indexes[:1]
            ]
            several = bool(dataset.subdatasets)
        return [
            replace(self, name=name, title=f"{self.title}:{name}", variable=name)
            if several
            else replace(self, name=name)
            for name in own
        ]

    @contextmanager
    def opened(self, crs: pyproj.CRS | None) -> Iterator[RasterFile]:
        with self.dataset() as dataset:
            yield RasterFile(
                dataset, f"{self.title}:{self.band}" if self.band else self.title, self.band, crs
            )

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        import rasterio

        with (
            local.explained(self.title),
            tempfile.TemporaryDirectory(prefix="evac-sink-", ignore_cleanup_errors=True) as scratch,
        ):
            local.check_content(self.path, self.title)
            staged = self._staged(Path(scratch))
            name = f'NETCDF:"{staged}":{self.variable}' if self.variable else staged
            with warnings.catch_warnings(), rasterio.Env(**_SETTINGS):
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(name, driver=self.driver) as dataset:
                    if self.driver == "EHdr":
                        self._check_size(dataset, staged)
                    yield dataset

    def _staged(self, scratch: Path) -> Path:
        stem, own, companions = "layer", self.path.suffix.lower(), self.folders.companions(self.path)
        if self.driver == "SRTMHGT":
            if not (corner := re.search(r"[NS]\d\d[EW]\d{3}", self.path.name.upper())):
                raise InputError(f"{self.title} is placed by its name, so it needs one such as N45W124.hgt.")
            stem = corner[0]
        if self.driver == "EHdr" and ".hdr" not in companions:
            raise InputError(
                f"{self.title} needs the .hdr file that came with it. Put it in the same folder."
            )
        suffix = {"netCDF": ".nc", "AAIGrid": ".asc", "GTiff": ".tif"}.get(self.driver, own)
        for ending, companion in companions.items():
            _check_companion(companion, ending)
            is_appended = ending.endswith((".aux.xml", ".msk"))
            local.alias(
                companion, scratch / f"{stem}{suffix + ending.removeprefix(own) if is_appended else ending}"
            )
        staged = scratch / f"{stem}{suffix}"
        if self.driver == "AAIGrid":
            stage_ascii_grid(self.path, staged, self.title)
            return staged
        if self.driver == "netCDF":
            netcdf.check_netcdf(self.path, self.title)
        return local.alias(self.path, staged)

    def _check_size(self, dataset: Any, staged: Path) -> None:
        """Bare cells have nothing but their header to keep the rows in place."""
        header = staged.with_suffix(".hdr").read_text("latin-1").lower()
        skipped, row = (re.search(rf"{key}\s+(\d+)", header) for key in ("skipbytes", "totalrowbytes"))
        cell_bytes = int(re.sub(r"\D", "", dataset.dtypes[0])) // 8
        row_bytes = int(row[1]) if row else dataset.width * dataset.count * cell_bytes
        needed = dataset.height * row_bytes + (int(skipped[1]) if skipped else 0)
        if (size := self.path.stat().st_size) != needed:
            raise InputError(
                f"{self.title} has {size:,} bytes, where the ncols and nrows of its .hdr call for "
                f"{needed:,}. Its rows may have shifted: export or copy it again."
            )


def _check_companion(path: Path, ending: str) -> None:
    data = path.read_bytes()
    if ending.endswith(".msk"):
        points_elsewhere = not re.match(local.TIFF_SIGNATURE, data)
    else:
        points_elsewhere = bool(
            re.search(rb"<VRT|<!ENTITY|OVERVIEW_FILE|/vsi|<SRS[^>]*>\s*https?:", data, re.IGNORECASE)
        )
    if points_elsewhere:
        raise InputError(f"{path} points at other data, so its raster is not opened. Remove that file.")
