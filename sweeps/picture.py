"""A sweep drawn as curves or as a heat map."""

from typing import TYPE_CHECKING, Any

import numpy as np

from smoulder._checks import choice
from smoulder._plots import literal, panels
from smoulder.errors import InputError
from smoulder.sweeps.dataset import failures
from smoulder.sweeps.driver import run_job
from smoulder.sweeps.plan import SweepFile

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_CURVES = 4  # With more values than this on a second numeric axis, a heat map is drawn.
_MAX_TICKS = 10  # An axis of a heat map with up to this many values gets a tick at each.


def varied_axes(plan: SweepFile) -> list[str]:
    """The one or two axes to draw."""
    axes = plan.job.grid.axes
    varied = [name for name, values in axes.items() if len(values) > 1] or list(axes)[:1]
    if len(varied) > 2:
        raise InputError(
            f"A picture has one or two axes, not {len(varied)}: drop --plot, and select from the "
            "saved Dataset with xarray."
        )
    return varied


def _positions(values: Any) -> tuple[Any, bool]:
    """Where an axis's values are drawn, and whether they are evenly spaced in the logarithm."""
    if values.dtype.kind not in "iuf":
        return np.array([literal(value) for value in values]), False
    if values.size < 3 or values.min() <= 0:
        return values, False
    ordered = np.sort(values)
    plain, logarithmic = (np.diff(v).std() / np.diff(v).mean() for v in (ordered, np.log(ordered)))
    return values, bool(logarithmic < plain / 2)


def _cell_edges(values: Any, log: bool) -> Any:
    centres = np.log(values) if log else values.astype(float)
    padded = np.concatenate(
        [[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]]
    )
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if log else edges


def _heat_map(ax: "Axes", data: "xr.DataArray", log: bool) -> None:
    edges = []
    scales = ax.set_xscale, ax.set_yscale
    for name, axis, set_scale in zip(data.dims, (ax.xaxis, ax.yaxis), scales, strict=True):
        values, spaced = _positions(data[name].values)
        edges.append(_cell_edges(values, spaced))
        set_scale("log" if spaced else "linear")
        if values.size <= _MAX_TICKS:
            axis.set_ticks(values, [f"{value:.3g}" for value in values])
            axis.set_ticks([], minor=True)
    mesh = ax.pcolormesh(*edges, np.ma.masked_invalid(data.values.T), norm="log" if log else None)
    ax.figure.colorbar(mesh, ax=ax, label=literal(data.name))
    ax.set(ylabel=data.dims[1], xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])


def _curves(ax: "Axes", data: "xr.DataArray", errors: Any, log: bool) -> None:
    x, spaced = _positions(data[data.dims[0]].values)
    labels = [f"{data.dims[1]} = {v}" for v in data[data.dims[1]].values] if data.ndim > 1 else [""]
    for k, label in enumerate(labels):
        bars = None if errors is None else errors.values.reshape(x.size, -1)[:, k]
        y = data.values.reshape(x.size, -1)[:, k]
        ax.errorbar(x, np.where(np.isinf(y), np.nan, y), bars, fmt="o-", ms=3, label=literal(label))
    if spaced:
        ax.set_xscale("log")
    ax.set(ylabel=literal(data.name), yscale="log" if log else "linear")


def draw(dataset: "xr.Dataset", plan: SweepFile) -> "Figure":
    """Curves for one axis, or for a second with few or text values; otherwise a heat map."""
    varied, axes = varied_axes(plan), list(plan.job.grid.axes)
    flat = dataset.isel({name: 0 for name in axes if name not in varied})
    numeric = [name for name in varied if flat[name].dtype.kind in "iuf"]
    flat = flat.sortby(numeric) if numeric else flat
    names = [str(n) for n, v in flat.items() if v.ndim == len(varied) and v.dtype.kind == "f"]
    first = next((name for name in names if not name.startswith("result_")), None)
    value = choice("value to plot", plan.value or first, names)
    figure, (ax,) = panels(width=6.4, height=4.6)
    mapped = len(numeric) == 2 and (flat.sizes[varied[1]] > _MAX_CURVES or plan.line is not None)
    log = plan.log and bool((flat[value] > 0).any())
    if mapped:
        _heat_map(ax, flat[value], log)
    else:
        _curves(ax, flat[value], flat.get("stderr" if value == "mean" else f"{value}_stderr"), log)
    if plan.line is not None:
        line = run_job(plan.line).dataset
        if line.attrs["failed"]:
            reason = next(filter(None, failures(line)))
            raise InputError(f"The sweep is saved, but its [plot.line] failed: {reason}")
        heights = next(iter(line.data_vars.values())).sortby(axes[0])
        ax.plot(heights[axes[0]], heights, "--", color="tab:red", label=literal(plan.line_label))
    ax.set(xlabel=varied[0], title=literal(plan.job.name))
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return figure
