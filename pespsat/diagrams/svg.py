"""A scene as SVG."""

from html import escape

from pespsat.diagrams.scene import Box, Label, Layer, Mark, Point, Ring, Scene, Stroke, Tip

_ROOT_STYLE = (
    'font-family="Helvetica Neue, Helvetica, Arial, sans-serif" fill="none" stroke-linecap="round" '
    'stroke-linejoin="round"'
)


def to_svg(scene: Scene) -> str:
    width, height = round(scene.width), round(scene.height)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
            f'role="img" aria-label="{escape(scene.title)}" {_ROOT_STYLE}>',
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *map(_group, scene.layers),
            "</svg>\n",
        ]
    )


def _group(layer: Layer) -> str:
    line = "" if layer.line is None else f' data-line="{layer.line}"'
    moved = f' transform="translate({_point(layer.offset)})"' if any(layer.offset) else ""
    finding = "" if layer.finding is None else f' data-finding="{layer.finding}"'
    return f"<g{line}{finding}{moved}>{''.join(map(_element, layer.marks))}</g>"


def _element(mark: Mark) -> str:
    match mark:
        case Stroke():
            return _stroke(mark)
        case Tip():
            return _tip(mark)
        case Label():
            return _text(mark)
        case Box():
            return _box(mark)
        case Ring():
            return _ring(mark)


def _point(point: Point) -> str:
    return f"{round(point[0], 1):.7g} {round(point[1], 1):.7g}"


def _outline(paths: list[list[Point]]) -> str:
    return "".join("M" + "L".join(map(_point, path)) for path in paths)


def _stroke(stroke: Stroke) -> str:
    dashes = f' stroke-dasharray="{" ".join(map(str, stroke.dashes))}"' if stroke.dashes else ""
    faint = f' stroke-opacity="{stroke.opacity}"' if stroke.opacity < 1 else ""
    return (
        f'<path d="{_outline(stroke.paths)}" stroke="{stroke.colour}" stroke-width="{stroke.width:g}"{dashes}{faint}/>'
    )


def _box(box: Box) -> str:
    (left, top), (right, bottom) = box.start, box.end
    faint = f' fill-opacity="{box.opacity}"' if box.opacity < 1 else ""
    size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
    return f'<rect x="{left:.1f}" y="{top:.1f}" {size} fill="{box.colour}"{faint}/>'


def _ring(ring: Ring) -> str:
    title = f"<title>{escape(ring.text)}</title>" if ring.text else ""
    return (
        f'<circle cx="{ring.at[0]:.1f}" cy="{ring.at[1]:.1f}" r="{ring.radius:g}" stroke="{ring.colour}" '
        f'stroke-width="2" pointer-events="all">{title}</circle>'
    )


def _tip(tip: Tip) -> str:
    title = f"<title>{escape(tip.text)}</title>"
    return f'<path d="{_outline(tip.paths)}" stroke-width="9" pointer-events="stroke">{title}</path>'


def _text(label: Label) -> str:
    turned = f" rotate({label.angle:.1f})" if label.angle else ""
    bold = ' font-weight="bold"' if label.bold else ""
    return (
        f'<text transform="translate({_point(label.at)}){turned}" y="{0.35 * label.size:.1f}" font-size="{label.size}" '
        f'text-anchor="{label.anchor}" fill="{label.colour}"{bold}>{escape(label.text)}</text>'
    )
