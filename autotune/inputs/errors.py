"""The one error for anything a user gave us that cannot be used."""


class BadInput(ValueError):
    """Input was refused before anything moved. The message names the cause."""
