"""Why the exposure study has no figure to give."""


class NotEstimable(Exception):
    """The data cannot give the estimate; the message says why."""
