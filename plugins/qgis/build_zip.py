"""Pack the provider for QGIS's "Install from ZIP": python plugins/qgis/build_zip.py FILE.zip."""

import sys
import zipfile
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent / "evac_sink_qgis"


def build(target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in [*sorted(filter(Path.is_file, PLUGIN.iterdir())), PLUGIN.parents[2] / "LICENSE"]:
            archive.write(file, f"{PLUGIN.name}/{file.name}")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
