"""A picture of a grid's state."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from conventions import ModelError, brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLANK = "#eeeeee"
_MAX_KINDS = 10


def plot_grid(
    values: ArrayLike,
    *,
    colours: Mapping[Any, str] | None = None,
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw ``values``, indexed ``[y, x]`` as ``final_cells`` is, and return the Matplotlib axes.

    Text, and up to ten different whole numbers, get a colour each and a legend; ``colours`` maps
    each value to one of your own. Other numbers get a scale, on which NaN and infinity are grey.
    ``label`` is the title of the legend or the scale.
    """
    import matplotlib.pyplot as plt
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    array = np.asarray(values)
    if array.ndim != 2 or not array.size:
        raise ModelError(
            f"plot_grid needs rows of values, but got {brief(values)}. "
            'Give it result.statistics["final_cells"].'
        )
    if array.dtype.kind not in "biuf":
        array = array.astype(str)
    kinds, numbers, counts = np.unique(array, return_inverse=True, return_counts=True)
    few = array.dtype.kind != "f" and len(kinds) <= _MAX_KINDS
    if colours is None and (few or array.dtype.kind == "U"):
        colours = _default_colours(kinds.tolist(), int(counts.argmax()))
    palette = None if colours is None else _palette(kinds.tolist(), colours)

    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    if palette is None:
        scale = plt.get_cmap("viridis").with_extremes(bad=_BLANK)
        image = ax.imshow(np.ma.masked_invalid(array), cmap=scale, interpolation="nearest")
        ax.figure.colorbar(image, ax=ax).set_label(label, parse_math=False)
    else:
        ax.imshow(
            numbers.reshape(array.shape),
            cmap=ListedColormap(palette),
            vmin=-0.5,
            vmax=len(palette) - 0.5,
            interpolation="nearest",
        )
        patches = [Patch(facecolor=colour, edgecolor="grey") for colour in palette]
        legend = ax.legend(
            patches, [""] * len(patches), title=label, loc="upper left", bbox_to_anchor=(1.02, 1)
        )
        # Set afterwards, since a legend would read $ as mathematics and drop a leading _.
        legend.get_title().set_parse_math(False)
        for text, kind in zip(legend.get_texts(), kinds.tolist(), strict=True):
            text.set(text=str(kind), parse_math=False)
    ax.set(xlabel="x", ylabel="y")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
    return ax


def _default_colours(kinds: list[Any], commonest: int) -> dict[Any, str]:
    if len(kinds) > _MAX_KINDS:
        raise ModelError(
            f"The grid has {len(kinds)} different values that are not numbers, and there are "
            f"colours for {_MAX_KINDS}. Give colours={{value: colour}}, or plot numbers."
        )
    blank = kinds[0] if not kinds[0] else kinds[commonest]
    others = [kind for kind in kinds if kind != blank]
    return {blank: _BLANK} | {kind: f"C{number}" for number, kind in enumerate(others)}


def _palette(kinds: list[Any], colours: Mapping[Any, str]) -> list[str]:
    # final_cells holds enum members and tuples as their text.
    known = {str(kind): colour for kind, colour in colours.items()} | dict(colours)
    for kind in kinds:
        if kind not in known:
            raise ModelError(f"The grid has the value {brief(kind)}, but colours has none for it.")
    return [known[kind] for kind in kinds]
