"""The picture of a data-quality summary."""

from ..data.quality import DataQuality
from ._guard import guarded
from ._style import COLOURS, GREY, Axes, Figure, axes, label, legend


@guarded
def data_quality(quality: DataQuality, *, ax: Axes | None = None) -> Figure:
    """Draw each year's mortality against the trend of its neighbours, marking outlying years.

    Examples
    --------
    >>> import mortkit as mk
    >>> figure = mk.plots.data_quality(mk.data_quality(mk.load("usa")))
    """
    fig, ax = axes(ax)
    years = quality.to_frame()
    for chosen, colour, name in (
        (False, GREY, "Ordinary year"),
        (True, COLOURS[1], "Outlying year"),
    ):
        excess = years["excess"][years["outlying"] == chosen].dropna()
        if len(excess):
            ax.bar(excess.index, excess, color=colour, label=name)
    for count, year in enumerate(quality.missing_years):
        name = "" if count else "Missing year"
        ax.axvspan(year - 0.5, year + 0.5, color=COLOURS[0], alpha=0.25, linewidth=0, label=name)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_xlim(years.index[0] - 1, years.index[-1] + 1)
    ax.locator_params(axis="x", integer=True)
    title = f"Mortality against the local trend: {quality.data.label}"
    label(ax, title=title, x="Year", y="Excess over trend (%)")
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return fig
