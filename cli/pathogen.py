"""The flags that `replay`, `compare` and `analyze` share: a pathogen, a calendar and measures."""

from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder._checks import shown
from smoulder._spelling import named
from smoulder.cli import observing, options


def _flag(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, rich_help_panel="The pathogen and the people")


def rule_flag(help: str) -> Any:
    """The ``--rule`` option, with the rules that one command takes as its `help`."""
    return _flag("--rule", "RULE", help)


RULE = rule_flag("sir or sis, with --period and a target; or sir:beta=0.01, si:0.1 or steps:2.")
Period = Annotated[
    str | None,
    _flag("--period", "TIME|LAW", "How long a case is infectious: 3d, or gamma:mean=3d,sd=1d."),
]
Latent = Annotated[
    str | None, _flag("--latent", "TIME|LAW", "The time from infection to being infectious.")
]
RIndex = Annotated[
    float | None,
    _flag("--r-index", "X", "In place of beta: how many people a random person would infect."),
]
AttackRate = Annotated[
    float | None,
    _flag("--attack-rate", "SHARE", "In place of beta: the mean share of people that is infected."),
]
Susceptibility = Annotated[
    list[str] | None,
    _flag("--susceptibility", "GROUP=FACTOR", "Scale the chance of being infected; repeatable."),
]
Infectivity = Annotated[
    list[str] | None,
    _flag("--infectivity", "GROUP=FACTOR", "Scale the chance of infecting; repeatable."),
]
Immune = Annotated[
    list[str] | None, _flag("--immune", "NODE|GROUP", "Who cannot be infected; repeatable.")
]
Calendar = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Loop the recording: as it is (span), on whole days (days), or on five days of seven "
        "(weekdays).",
    ),
]
Measures = Annotated[
    list[str] | None,
    Option(
        "--measure",
        metavar="MEASURE",
        help="A scenario; repeatable, and + joins measures. vaccinate: doses= or share=, group=, "
        "efficacy=. isolate: after=, share=. reduce: by=, group=, contacts=between, within or all.",
    ),
]
DaySpread = Annotated[
    bool, Option("--day-spread", help="Also leave out one recorded day at a time.")
]
Shuffle = Annotated[
    str | None, Option(help="Run on a null model: poisson, times, presence, gaps or links.")
]
Duration = Annotated[str | None, Option(metavar="TIME", help="How long to follow a run.")]
Method = Annotated[str, Option(help="auto, event-driven, thinned or direct.")]


def nodes(contacts: Any, texts: list[str] | None) -> list[Any] | None:
    """The labels that are typed as `texts`. Groups and unknown names stay text."""
    return [options.node(contacts, text) for text in texts] if texts else None


def factors(contacts: Any, name: str, texts: list[str] | None) -> dict[Any, float] | None:
    """The mapping that a repeated ``GROUP=FACTOR`` stands for."""
    found: dict[Any, float] = {}
    for text in texts or ():
        key, _, value = text.rpartition("=")
        try:
            factor = float(value if key else "")
        except ValueError:
            raise sm.InputError(
                f"{named(name)} {shown(text)} must be a name and a factor, as in NUR=0.5."
            ) from None
        if (label := options.node(contacts, key)) in found:
            raise sm.InputError(f"{named(name)} is given twice for {shown(key)}: give it once.")
        found[label] = factor
    return found or None


def events(contacts: Any, merge: str) -> tuple[Any, float | None]:
    """The contacts with runs merged as ``--merge`` says, and the interval that was used."""
    from smoulder.contacts.observation import observe

    if not (interval := observing.interval(merge)):
        return contacts, None
    seen = observe(contacts, None, interval)
    return seen.events, seen.merge


def with_lengths(values: dict[str, Any]) -> dict[str, Any]:
    """`values` for a reader: without those that do not apply, and with lengths of time in words."""
    from smoulder._units import readable

    values = {name: value for name, value in values.items() if value is not None}
    values |= {name: f"{values[name]:.5g}" for name in values.keys() & {"beta", "R_index"}}
    lengths = values.keys() & {"loop", "duration", "merge"}
    return values | {name: readable(values[name], values.get("time_unit"), 4) for name in lengths}


def check_days(contacts: Any, calendar: str | None) -> None:
    """Refuse ``--day-spread`` on too short a recording now, and not after all the runs."""
    from smoulder.contacts.calendar import default_calendar, make_calendar
    from smoulder.simulate.recordings.days import days_to_leave_out

    days_to_leave_out(make_calendar(contacts, calendar or default_calendar(contacts)))


def spread_values(spread: Any, as_json: bool) -> dict[str, Any]:
    """What ``--day-spread`` adds to a command's answer."""
    if as_json:
        by_day = {"by_day": spread.by_day()}
        return {"day_spread": {"days": spread.days, "scenarios": spread.to_frame(), **by_day}}
    return {f"one day left out: {name}": text for name, text in spread.lines()}
