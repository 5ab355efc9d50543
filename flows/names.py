"""When two names are the same item or store."""


def name_key(name: str) -> str:
    """What two names share when they differ only in case or spacing."""
    return "".join(name.split()).casefold()
