"""Text, tables and event files, as people save them."""


class ReaderNote(UserWarning):
    """Something that was done to a file's contents and that its owner should know."""
