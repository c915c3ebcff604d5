"""Draws the ratios of time and memory as bars, in SVG."""

from collections.abc import Mapping

WIDTH, LEFT, TOP, ROW, BAR = 720, 80, 56, 36, 13
SERIES = (("time", "#2563a8"), ("peak memory", "#e0a030"))


def text(x: float, y: float, content: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{content}</text>'


def bar(x: float, y: float, length: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{length:.0f}" height="{BAR}" fill="{colour}"/>'


def draw(ratios: Mapping[str, tuple[float, float]], baseline: str) -> str:
    scale = (WIDTH - LEFT - 60) / max(1.2, *(ratio for pair in ratios.values() for ratio in pair))
    height, level = TOP + ROW * len(ratios), LEFT + scale
    parts = [f'<path d="M{level:.0f} {TOP - 8}V{height}" stroke="#999" stroke-dasharray="4"/>']
    parts.append(text(level, TOP - 14, f"{baseline} = 1", "middle"))
    for index, (name, colour) in enumerate(SERIES):
        parts += [bar(LEFT + 70 * index, 10, BAR, colour), text(LEFT + 70 * index + 18, 21, name)]
    for position, (name, pair) in enumerate(ratios.items()):
        top = TOP + ROW * position
        parts.append(text(LEFT - 8, top + BAR + 4, name, "end"))
        for index, ratio in enumerate(pair):
            parts.append(bar(LEFT, top + BAR * index, ratio * scale, SERIES[index][1]))
            parts.append(text(LEFT + ratio * scale + 5, top + BAR * index + 11, f"{ratio:.2f}"))
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif"'
    return "\n".join(
        [f'{opening} font-size="12">', '<rect width="100%" height="100%" fill="#fff"/>', *parts, "</svg>\n"]
    )
