"""What every plot shares: colours, figure set-up, and labels that stay text."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from simulator.results.formats import png_bytes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#8C8C8C"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
DPI = 110
# Matplotlib's own font has no Chinese, Japanese or Korean. Whichever of these is installed lends its letters.
_LENDING_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS"),
)
_FIRST_CJK_LETTER = "\u2e80"
# Figures no wider than this stand side by side on a wide screen.
HALF_WIDTH_IN = 5.0


class Plot(Figure):
    """A figure that shows itself in a notebook or a window, though pyplot did not make it."""

    def draw(self, renderer: RendererBase) -> None:
        with self._any_script():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self._any_script():
            super().savefig(*arguments, **options)

    def show(self, warn: bool = True) -> None:
        """Open a window, as `pyplot.show` does: a script waits until it is closed."""
        from matplotlib import pyplot

        manager = self.canvas.manager
        if manager is None or not pyplot.fignum_exists(manager.num):
            # pyplot builds its window round whatever FigureClass returns.
            itself: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=itself)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return png_bytes(self)

    @contextmanager
    def _any_script(self) -> Iterator[None]:
        """Borrow the letters that the font lacks. One that no font has is drawn as a box, quietly."""
        titles = [each for axes in self.axes for each in axes.get_children() if isinstance(each, Text)]
        legends = [*self.legends, *(legend for axes in self.axes if (legend := axes.get_legend()))]
        for text in (*self.texts, *titles, *(text for legend in legends for text in legend.get_texts())):
            if max(text.get_text(), default="") >= _FIRST_CJK_LETTER:
                installed = {font.name for font in fontManager.ttflist}
                text.set_fontfamily(["sans-serif", *(name for name in _LENDING_FONTS if name in installed)])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            yield


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure outside pyplot, so that it needs no display and leaves the user's backend alone."""
    return Plot(figsize=(width_in, height_in), dpi=DPI, layout="constrained")


def plain(text: object) -> str:
    """A user's words as a label: matplotlib reads `$…$` as maths, and legends hide a leading `_`."""
    # Control characters have no glyph, and are not allowed in SVG.
    letters = (" " if unicodedata.category(each) in ("Cc", "Cs", "Cn") else each for each in str(text))
    label = "".join(letters).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label
