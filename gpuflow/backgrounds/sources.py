"""The tiles of each kind of raster background."""

from gpuflow.backgrounds.archives import MbTiles, PmTiles, TileFolder
from gpuflow.backgrounds.spec import MBTILES, PICTURE, PMTILES, Background
from gpuflow.backgrounds.templates import check_template
from gpuflow.backgrounds.tiles import TileSource
from gpuflow.model.frame import Frame


def open_tiles(background: Background, frame: Frame) -> TileSource:
    """It may take seconds. Each kind loads only its own libraries."""
    if background.kind == PICTURE:
        from gpuflow.backgrounds.picture import PictureTiles

        return PictureTiles(background, frame)
    if background.kind == MBTILES:
        return MbTiles(background.source, frame)
    if background.kind == PMTILES:
        return PmTiles(background.source, frame)
    check_template(background.source)
    if not background.needs_network:
        return TileFolder(background.source, frame)
    from gpuflow.backgrounds.web import WebTiles

    return WebTiles(background.source, frame)
