"""The largest problems that we take on. Beyond them a run would exhaust time or memory."""

MOST = {
    "elements": 2**17,
    "antennas": 2**10,  # at the base station, and at all users together
    "realisations": 10**5,
    "elements times states": 2**24,
    "entries in a link": 2**26,  # over all realisations: 1 GiB of complex doubles
    "entries in the cascaded channel": 2**28,  # which only the upper bound needs whole
    "values or more": 10**4,  # of a sweep, which stops counting there
    "runs": 10**7,
}


def check(what: str, count: int, mend: str = "use fewer") -> None:
    """Refuse more of `what` than its limit."""
    if count > MOST[what]:
        raise ValueError(f"{count:,} {what} are past the limit of {MOST[what]:,}; {mend}")


def check_sizes(M: int, N: int, L: int, R: int, mend: str = "use fewer") -> None:
    """Refuse R realisations of too large a link. `mend` says how to use fewer of them."""
    check("elements", N)
    check("antennas", max(M, L))
    check("realisations", R, mend)
    check("entries in a link", R * max(M * N, N * L, M * L), mend)
