"""``smoulder segment``."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from smoulder import solvers
from smoulder._io.files import write_csv
from smoulder._plots import panels, write_figure
from smoulder._rendering import font_note
from smoulder.cli import observing, options, reading
from smoulder.cli.output import show
from smoulder.notes import Note, gather

_LISTED = 60
"""The most change points or segments that are printed. ``--json`` has them all."""
_MEMBERS = 6
"""The most nodes or groups that are printed for each block."""
_TESTS = "stationary_p", "shuffled_order"


def _draw(path: Path, fit: Any, blocks: Any) -> Note | None:
    from smoulder.solvers.change_points.block_drawing import draw_segments

    figure, (activity, evidence, *more) = panels(2 if blocks is None else 4, width=9, height=3.2)
    if blocks is not None:
        blocks.plot_mixing(more[0])
        draw_segments(blocks.plot, fit.change_points.size + 1, more[1])
    fit.plot(activity).legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    fit.plot_orders(evidence)
    write_figure(figure, path)
    return font_note(figure)


def _print_blocks(blocks: Any) -> None:
    """Each block's size, its first nodes, and the groups that the file gives its nodes."""
    members = blocks.to_frame().groupby("block")
    table = {"block": range(blocks.sizes.size), "nodes": blocks.sizes}
    table["members"] = [_first_of(nodes) for _, nodes in members["node"]]
    if "group" in members.obj:
        tallies = (groups.value_counts().items() for _, groups in members["group"])
        table["groups"] = [_first_of(f"{count} of {name}" for name, count in t) for t in tallies]
    mixing = blocks.mixing()
    within = mixing["share"].where(mixing["group"] == mixing["other"], 0)
    shares = within.groupby(mixing["segment"]).sum().round(3)[:_LISTED]
    for columns in (table, {"segment": shares.index, "share of contacts within blocks": shares}):
        print()
        show({}, False, table=columns)


def _first_of(items: Iterable[object]) -> str:
    names = list(map(str, items))
    return ", ".join(names[:_MEMBERS] + ["…"] * (len(names) > _MEMBERS))


def _print(values: dict[str, Any], fit: Any) -> None:
    orders = fit.orders.round(3).assign(change_points=fit.orders["change_points"].map(len))
    hide = ["orders", "change_points", "change_times", "change_probabilities"]
    hide += ["survives_shuffle", "blocks", "hierarchy", "mixing"]
    hide += [key for key in _TESTS if values[key] is None]
    if fit.doubted:  # The doubt comes before the numbers.
        show({"notes": values["notes"][:1]}, False)
        values = values | {"notes": values["notes"][1:]}
    show(values, False, table=orders.to_dict("list"), hide=hide)
    changes = {"change point": fit.change_points, "time": values["change_times"]}
    if "change_probabilities" in values:
        changes["probability"] = values["change_probabilities"].round(3)
    if fit.survives_shuffle is not None:
        changes["survives shuffle"] = ["yes" if kept else "no" for kept in fit.survives_shuffle]
    print()
    if fit.change_points.size:
        show({}, False, table={name: column[:_LISTED] for name, column in changes.items()})
    else:
        print("No change point.")
    if fit.change_points.size > _LISTED:
        print(f"… and {fit.change_points.size - _LISTED:,} more: see --json or --out.")


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    max_order: Annotated[int, Option(help="Compare the Markov orders from 0 to this.")] = 3,
    method: Annotated[
        str, Option(help="exact, mcmc, or auto: exact up to 60,000 contacts.")
    ] = "auto",
    chains: Annotated[int, Option(help="MCMC chains at each order.")] = 4,
    sweeps: Annotated[int | None, Option(help="Samples from each chain.")] = None,
    surrogates: Annotated[
        int, Option(help="Sequences without a change to compare the log odds with; 0 for none.")
    ] = 19,
    shuffles: Annotated[
        int, Option(help="Refits with the rows of each timestamp shuffled; 0 for none.")
    ] = 3,
    blocks: Annotated[
        bool,
        Option("--blocks", help="Also find the groups of nodes, and how their mixing changes."),
    ] = False,
    observed: observing.Observed = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the segments (CSV).")] = None,
    transitions: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write each segment's transition probabilities (CSV)."),
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Find when the contact pattern changed, and how much memory it has in between."""
    from smoulder.questions.undirected import without_direction
    from smoulder.solvers.change_points.blocks import check_size

    contacts = without_direction(data.read(observing.bounds(observed)))
    if blocks:
        check_size(contacts)
    fit = solvers.segment(
        contacts,
        max_order=max_order,
        method=method,
        chains=chains,
        sweeps=sweeps,
        surrogates=surrogates,
        shuffles=shuffles,
        rng=seed,
    )
    found = fit.blocks(rng=seed or 0) if blocks else None
    if out is not None:
        write_csv(out, fit.to_frame())
    if transitions is not None:
        write_csv(transitions, fit.transitions())
    drawn = None if plot is None else _draw(plot, fit, found)
    values, read = fit.to_dict(), reading.summary(contacts)
    values["change_times"] = [contacts.as_stamp(t) for t in contacts.times[fit.change_points]]
    if not fit.proven:
        values |= {"chains_agree": fit.chains_agree, "r_hat": round(fit.r_hat, 3)}
        values["change_probabilities"] = fit.change_probability[fit.change_points]
    if found is not None:
        values |= {"blocks": found.blocks, "description_length": found.description_length}
        values |= {"hierarchy": found.hierarchy, "mixing": found.mixing().to_dict("records")}
    notes = gather(fit.notes, found.notes if found else (), drawn)
    values |= {"contacts": len(contacts), "pairs": contacts.pairs, **read, "notes": notes}
    del values["note"]
    if json:
        show(values, True)
    else:
        _print(values, fit)
        if found is not None:
            _print_blocks(found)
