"""Several scenes in one picture, under a title."""

from collections.abc import Sequence
from dataclasses import replace

from pespsat.diagrams.scene import MARGIN, MUTED, Label, Layer, Scene, shortened


def stacked(title: str, note: str, scenes: Sequence[Scene], width: float, columns: int = 1) -> Scene:
    """Each scene goes to the foot of the shortest column. `width` is that of a column."""
    title, right = shortened(title, 18, width / 2), columns * width - MARGIN
    layers = [Layer([Label((MARGIN, 26), title, 18, bold=True), Label((right, 26), note, 12, MUTED, "end")])]
    bottoms = [40.0] * columns
    for scene in scenes:
        column = bottoms.index(min(bottoms))
        for layer in scene.layers:
            across, down = layer.offset
            layers.append(replace(layer, offset=(across + column * width, down + bottoms[column])))
        bottoms[column] += scene.height + 8
    return Scene(title, columns * width, max(bottoms), layers)
