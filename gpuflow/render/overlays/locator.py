"""What lies outside the view."""

from gpuflow.render.drawing import Drawing


def outside_note(drawing: Drawing) -> str:
    """Returns the part of the caption that says what the view leaves out."""
    scene = drawing.content.scene
    whole = scene.area.grown(-1) if scene.lenses else scene.tracks.extent
    return "" if drawing.whole_camera.visible.contains(whole) else "more outside the view"
