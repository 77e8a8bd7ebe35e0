"""A report as one HTML file that needs nothing else.

Every argument is text and is escaped, unless it is `Html`, which only these functions make:

    figure = new_figure()
    figure.subplots().plot(tones, errors)
    save(path, "Title", [heading("Tone"), table(("tone", "error"), rows), gallery([plot(figure, "Error")])])
"""

import base64
import html
import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rip.page import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 72em; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #e4e4e4; overflow-wrap: normal }
th:first-child, td:first-child { text-align: left }
.gallery { display: flex; flex-wrap: wrap; gap: 1em; margin: 1em 0 }
figure { margin: 0 }
figcaption { color: #555; font-size: .9em; width: 0; min-width: 100% }
img { max-width: 100% }
img.pixels { image-rendering: pixelated; border: 1px solid #ccc }
"""


class Html(str):
    """Markup that is safe as it stands."""


def heading(text: object, level: int = 2) -> Html:
    return _tag(f"h{level}", [text])


def paragraph(text: object) -> Html:
    return _tag("p", [text])


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> Html:
    """The first column is set flush left, and the others flush right."""
    lines = [_tag("tr", [_tag("th", [cell]) for cell in header])]
    lines += [_tag("tr", [_tag("td", [cell]) for cell in row]) for row in rows]
    return _tag("table", lines)


def gallery(figures: Iterable[Html]) -> Html:
    """Plots and pictures side by side, as far as the window allows."""
    return _tag("div", figures, ' class="gallery"')


def new_figure(width: float = 5.4, height: float = 3.4) -> "Figure":
    """An empty matplotlib figure for `plot`, its size in inches. It needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plot(figure: "Figure", caption: str) -> Html:
    """Names from files belong in the caption: matplotlib reads a label's dollar signs as a formula."""
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=192, metadata={"Software": None})
    return _figure(data.getvalue(), caption, f'width="{round(96 * figure.get_figwidth())}"')


def picture(pixels: Array, caption: str, zoom: int = 1) -> Html:
    """A grey or RGB uint8 array (255 is white), each pixel a sharp square of side `zoom`."""
    from PIL import Image

    data = io.BytesIO()
    Image.fromarray(pixels).save(data, "PNG")
    return _figure(data.getvalue(), caption, f'class="pixels" width="{pixels.shape[1] * zoom}"')


def document(title: str, parts: Iterable[Html]) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{_tag('title', [title])}\n<style>{_STYLE}</style>\n"
        + "\n".join(map(_escaped, (heading(title, 1), *parts)))
        + "\n</html>\n"
    )


def save(path: str | os.PathLike[str], title: str, parts: Iterable[Html]) -> None:
    from rip.files import atomic_write

    text = document(title, parts)
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))  # a file's name need not be UTF-8


def _figure(png: bytes, caption: str, attributes: str) -> Html:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image = Html(f'<img {attributes} alt="{html.escape(caption)}" src="{source}">')
    return _tag("figure", [image, _tag("figcaption", [caption])])


def _tag(name: str, children: Iterable[object], attributes: str = "") -> Html:
    return Html(f"<{name}{attributes}>{''.join(map(_escaped, children))}</{name}>")


def _escaped(value: object) -> str:
    return value if isinstance(value, Html) else html.escape(str(value))
