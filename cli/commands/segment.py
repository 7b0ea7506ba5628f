"""``smoulder segment``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from smoulder import solvers
from smoulder._io.files import check_writable, write_csv
from smoulder._plots import panels, save_figure
from smoulder.cli import options, reading
from smoulder.cli.output import show

_LISTED = 60
_TESTS = "stationary_p", "shuffled_order"


def _draw(path: Path, fit: Any) -> None:
    figure, (activity, evidence) = panels(2, width=9, height=3)
    fit.plot(activity).legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    fit.plot_orders(evidence)
    save_figure(figure, path)


def _print(values: dict[str, Any], fit: Any) -> None:
    from smoulder.solvers.change_points.stationarity import LEVEL

    orders = fit.orders.round(3).assign(change_points=fit.orders["change_points"].map(len))
    hide = ["orders", "change_points", "change_times", "change_probabilities"]
    hide += ["survives_shuffle", *(key for key in _TESTS if values[key] is None)]
    if fit.change_points.size and (fit.stationary_p or 0) > LEVEL:
        values = {"note": values["note"]} | values  # The doubt comes before the numbers.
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
    for path in filter(None, (out, transitions)):
        check_writable(path)
    contacts = data.read()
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
    if out is not None:
        write_csv(out, fit.to_frame())
    if transitions is not None:
        write_csv(transitions, fit.transitions())
    if plot is not None:
        _draw(plot, fit)
    values, read = fit.to_dict(), reading.summary(contacts)
    values["change_times"] = [contacts.as_stamp(t) for t in contacts.times[fit.change_points]]
    if not fit.proven:
        values |= {"chains_agree": fit.chains_agree, "r_hat": round(fit.r_hat, 3)}
        values["change_probabilities"] = fit.change_probability[fit.change_points]
    note = " ".join(filter(None, (values.pop("note"), read.pop("note"))))
    values |= {"contacts": len(contacts), "pairs": contacts.pairs, **read, "note": note}
    if json:
        show(values, True)
    else:
        _print(values, fit)
