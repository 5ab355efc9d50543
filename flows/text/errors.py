"""The one error that is the user's to fix."""

from flows.text.messages import Message, message_of, say


class InputError(ValueError):
    """Input or settings are at fault. The message names the place, the cause and the way out.

    Give it a message, or else a kind and its figures, as for `say`.
    """

    def __init__(self, message: Message | str, /, **figures: object) -> None:
        super().__init__(say(message, **figures) if isinstance(message, str) else message)

    @property
    def message(self) -> Message:
        return message_of(self)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it as it is, whatever a subclass's constructor takes."""
        return type(self).__new__, (type(self), *self.args), vars(self)


def unknown_format(place: object, found: object, known: int) -> InputError:
    """The error for a stored file whose format_version this release does not read."""
    return InputError(
        "{place} has format_version {found}, and this sellby reads {known}. Upgrade sellby.",
        place=place,
        found=repr(found),
        known=known,
    )
