"""The one error and the one warning that mobnet raises about its input."""


class InputError(ValueError):
    """Bad input. The message names the argument or the file and line, the value and the way out."""


class MobnetWarning(UserWarning):
    """Input was repaired or left out, or a result should be read with care."""
