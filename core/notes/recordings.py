"""The codes of the notes on outbreaks on recorded contacts."""

from smoulder.notes.table import Code, alarm, remark, warning

CODES: dict[str, Code] = {
    "cut-short": alarm("Runs were stopped while somebody was infected, so sizes are not final."),
    "not-settled": alarm("An infection without immunity had not settled when the runs ended."),
    "period-below-tick": alarm("The infectious period or the window is shorter than one tick."),
    "loop-breaks-rhythm": warning("The loop is no whole number of days, but the data have nights."),
    "short-recording": warning(
        "The infectious period is longer than the recording, so the loop understates outbreaks."
    ),
    "late-starts": warning("Runs that start near the end of the data meet few contacts."),
    "calendar-idle-days": warning("Days with hardly any contacts are played as working days."),
    "calendar-days-without-contacts": warning(
        "The loop plays empty days, which may be unobserved days or misplaced weekends."
    ),
    "other-calendar": warning("The rule was calibrated on another calendar, or on a loop."),
    "bare-time": warning("A time without a unit is a few seconds or minutes long."),
    "source-unprotected": remark("Vaccination changes who the random first case is."),
    "sizes-count-people": remark("Under `SIS`, a size counts people, and not their infections."),
    "days-range": remark("The range from leaving out days is no confidence interval."),
    "calendar-cut-much": warning(
        "Cutting to whole days lost 5% of the contacts, or all of a person's."
    ),
    "calendar-cut": remark("The recording was cut to whole days."),
    "calendar-padded": remark("The recording was padded to whole days."),
    "calendar-weekdays": remark("The recorded days are played on five days of seven."),
    "calendar-empty-days": remark("Days without contacts are not played."),
    "node-and-group": warning(
        "A name is both a node's and a group's, and was taken as the node's."
    ),
    "chance-capped": warning("Factors would raise a chance of infection above 1."),
    "calibration-setting": warning(
        "A target was met with immunity or factors in place, or for other sources or starts."
    ),
    "calibrated-by-simulation": remark("The chance of infection has a standard error of its own."),
    "died-out": remark("No run was still going at the end, so there is no prevalence."),
    "days-in-blocks": remark("A long recording's days were left out in blocks."),
    "days-noisy": warning("The runs' noise makes up much of the spread between days."),
    "presence-keeps-bursts": warning("The presence null model could move few of the contacts."),
    "cutoff-missed": warning("Some runs never reached the cutoff, so t_c is infinite."),
    "cutoff-at-start": remark("The sources alone reach the cutoff."),
    "no-noise-time": remark("Noise alone would never reach the cutoff, so t_f is undefined."),
    "assumed-pathogen": warning("A report made up the pathogen, since none was given in full."),
    "strays-left-out": warning("A report left out a few contacts that lie far from all others."),
    "pathogen-on-events": warning("Contacts were merged before the pathogen acted on them."),
    "outside-observed": remark("Contacts outside the observed intervals were left out."),
    "graph-size": remark("The size of the graph on which contacts were generated."),
}
