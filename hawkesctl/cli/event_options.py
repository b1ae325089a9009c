"""The options of the commands that read an event file. Each is declared here alone."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from pathlib import Path

    from hawkesctl.readers.counts import Counts
    from hawkesctl.readers.events import Events
    from hawkesctl.readers.options import Progress


def _option(metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text)


class EventOptions(NamedTuple):
    """How to read an event file, and how to treat its times. An option not given is its default."""

    column: Annotated[
        str | None,
        _option("C", "The column of times, by name or number, or a time's parts: A,B,C."),
    ] = None
    unit: Annotated[
        str | None, _option("U", "The model's unit of time: second ... day, week, year.")
    ] = None
    input_unit: Annotated[str | None, _option("U", "The unit of plain numbers in the file.")] = None
    origin: Annotated[str | None, _option("X", "The date or number that is time 0.")] = None
    type_column: Annotated[str | None, _option("C", "The column of the events' types.")] = None
    mark_column: Annotated[str | None, _option("C", "The column of marks, such as magnitudes.")] = (
        None
    )
    record_column: Annotated[
        str | None, _option("C", "The column that names independent records.")
    ] = None
    delimiter: Annotated[
        str | None, _option("D", "What separates the cells: , ; | tab or space.")
    ] = None
    drop_missing: Annotated[
        bool,
        typer.Option("--drop-missing", help="Leave out rows with an empty time, type or mark."),
    ] = False
    hours: Annotated[
        str | None, _option("A-B", "Opening hours, as in 09:30-16:00. Each date is a record.")
    ] = None
    record_end: Annotated[
        str | None, _option("C", "The column of each record's own end, or last.")
    ] = None
    skip: Annotated[
        list[str] | None, _option("A..B", "A stretch that was not watched. It can be repeated.")
    ] = None
    count_column: Annotated[
        str | None, _option("C", "The column of counts, if each row is a bin.")
    ] = None
    bin: Annotated[
        str | None, _option("W", "Count events in bins of W model units, or none for exact times.")
    ] = None
    jitter: Annotated[
        float | None, _option("W", "Spread times that were rounded to W model units.")
    ] = None

    @property
    def bin_width(self) -> float | str | None:
        """The `bin` of `fit` and `check`. It is None for counts, whose reader has used it."""
        # The readers load NumPy, which --help does not need.
        from hawkesctl.readers.options import parse_bin

        return None if self.count_column is not None else parse_bin(self.bin)

    def read(
        self,
        file: "str | Path",
        progress: "Progress | None" = None,
        default_unit: str | None = None,
    ) -> "Events | Counts":
        """Reads the file as counts if it has a column of them, and otherwise as events.

        `default_unit` stands in for `--unit` where the file needs one, as a file of dates does.
        """
        from hawkesctl.readers.event_file import read_source
        from hawkesctl.readers.options import ReaderOptions

        options = ReaderOptions(
            **self.reader_keywords(), default_unit=default_unit, progress=progress
        )
        return read_source(file, options)

    def reader_keywords(self) -> dict[str, Any]:
        """Returns those that are keywords of `read_events`."""
        keywords = self._asdict()
        del keywords["jitter"]
        if self.count_column is None:
            del keywords["bin"]
        return keywords

    def flags_given(self) -> list[str]:
        """Returns the options that were given, as the command line spells them."""
        defaults = self._field_defaults
        names = [name for name, value in self._asdict().items() if value is not defaults[name]]
        return [f"--{name.replace('_', '-')}" for name in names]


def with_event_options(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer an option for each field of `EventOptions`, in place of `event_options`.

    The command's parameters must be keyword-only. It is called with the options gathered.
    """
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "event_options":
            fields = inspect.signature(EventOptions).parameters.values()
            parameters += [field.replace(kind=parameter.kind) for field in fields]
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def gather_options(**arguments: Any) -> None:
        options = EventOptions(*(arguments.pop(name) for name in EventOptions._fields))
        options = options._replace(skip=options.skip or None)  # Typer may give an empty list.
        command(event_options=options, **arguments)

    gather_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather_options.__annotations__ = {entry.name: entry.annotation for entry in parameters}
    return gather_options
