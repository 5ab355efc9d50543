"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Input or settings are at fault. The message names the place, the cause and the way out."""


def unknown_format(place: object, found: object, known: int) -> InputError:
    """For a stored file whose format_version this release does not read."""
    return InputError(f"{place} has format_version {found!r}, and this sellby reads {known}. Upgrade sellby.")
