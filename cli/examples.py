"""The example with which each command's help ends: what it finds, and its arguments."""

EXAMPLES = {
    "analyze": (
        "write a report on the contacts in ward.dat into the folder ward-report",
        "ward.dat --out ward-report",
    ),
    "bursts": (
        "the time to pass a bursty link if it takes two contacts, and an outbreak's growth rate",
        "--gaps gamma:mean=1,sd=2 --steps 2 --degree 4",
    ),
    "cascade": (
        "how soon a behaviour spreads if people adopt it after two recent contacts with adopters",
        "--gaps gamma:mean=1,sd=2 --window 1 --rule absolute:2 --noise 0.001 --degrees regular:4",
    ),
    "compare": (
        "how many cases of influenza on a ward two measures would avert",
        "ward.dat --unit s --rule sir --period 3d --r-index 2 --measure vaccinate:doses=5 "
        "--measure isolate:after=1d",
    ),
    "describe": (
        "see how ward.dat is read, and save the contacts as a clean table",
        "ward.dat --out clean.csv",
    ),
    "epidemic": (
        "R0 and the final size, if each person has seven bursty links on average",
        "--gaps gamma:mean=1,sd=2 --rule sir:beta=0.1,gamma=0.2 --degrees poisson:mean=7",
    ),
    "fetch": (
        "list the recordings, with their citations; add a name to download one",
        "",
    ),
    "formula": (
        "the mean time to pass one link that remembers two steps, if contacts are rare",
        "passage --p 2 --series y --order 0",
    ),
    "outbreak": (
        "simulate outbreaks among 100 people, any two of whom may meet",
        "--p 2 --q 0.9 --y 0.01 --lam 0.5 --nodes 100 --seed 1",
    ),
    "passage": (
        "the time to pass one link that remembers eight steps",
        "--p 8 --q 0.95 --y 0.03 --lam 0.5",
    ),
    "percolation": (
        "how long a contact must count for, if recent contacts are to span a network of degree 7",
        "--gaps gamma:mean=1,sd=2 --degrees regular:7",
    ),
    "phase": (
        "the memory strength above which a longer memory can slow an infection, at one density",
        "--lam 0.5 --y 0.03",
    ),
    "pmax": (
        "the memory length at which an infection passes a link most slowly",
        "--q 0.95 --y 0.03 --lam 0.5",
    ),
    "rates": (
        "how often a link has had 0 to 4 contacts in the last unit of time",
        "--gaps gamma:mean=1,sd=2 --window 1 --states 4",
    ),
    "replay": (
        "simulate outbreaks on the contacts in ward.dat, if one contact in ten infects",
        "ward.dat --rule si:0.1 --runs 1000 --seed 1",
    ),
    "segment": (
        "find when the pattern of contacts in ward.dat changed, and save the segments",
        "ward.dat --max-order 1 --out segments.csv",
    ),
    "sweep": (
        "run the sweep that small.toml describes, and save a row for each point",
        "small.toml --out small.csv",
    ),
    "validate": (
        "check the results on change points, and write report/index.html",
        "--only segment",
    ),
}


def epilog(command: str) -> str | None:
    """The end of a command's help."""
    if command not in EXAMPLES:
        return None
    purpose, arguments = EXAMPLES[command]
    return f"Example: {purpose}.\n\n  smoulder {command} {arguments}".rstrip()
