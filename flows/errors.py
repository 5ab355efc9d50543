"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Input or settings are at fault. The message names the place, the cause and the way out."""
