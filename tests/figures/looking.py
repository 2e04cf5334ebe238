"""Reading a figure as a person would."""

import re
from html import unescape
from itertools import combinations

from matplotlib.patches import PathPatch
from matplotlib.text import Text

from geobio.render.figures.canvas import svg


def words_in(figure):
    """Every line of text that a browser shows."""
    return [unescape(text) for text in re.findall(r"<text[^>]*>([^<]*)</text>", svg(figure))]


def key_of(figure, title):
    (legend,) = (one for one in figure.legends if one.get_title().get_text().replace("\n", " ") == title)
    return dict(zip((text.get_text() for text in legend.get_texts()), legend.legend_handles, strict=True))


def shade_at(axes, xy):
    (patch,) = (
        one for one in axes.findobj(PathPatch) if one.get_zorder() == 1 and one.get_path().contains_point(tuple(xy))
    )
    return patch.get_facecolor()


def layout_faults(figure, dpi=100):
    """Text that leaves the page, or is written over other text."""
    figure.set_dpi(dpi)
    drawn = []
    for text in figure.findobj(Text):  # axes keep tick labels that they do not draw
        text.draw = lambda renderer, text=text: (drawn.append(text), type(text).draw(text, renderer))
    figure.canvas.draw()
    shown = [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text().strip()]
    boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in shown if text.get_label() != "_halo"]
    assert boxes
    page = figure.bbox
    faults = [f"off the page: {text}" for text, box in boxes if not all(page.contains(*at) for at in box.corners())]
    return faults + [f"{one} on {other}" for (one, box), (other, far) in combinations(boxes, 2) if box.overlaps(far)]
