"""Regular expressions for the ways in which numbers, dates and times are written.

The same patterns serve Python's `re`, for single cells, and Arrow's RE2, for whole columns. RE2
has no verbose mode and no look-around, so the patterns are strings that are built from named parts.

The patterns of dates and times are for lower-case text. They check only the shape: "2020-13-45"
matches `DATE`, and `times.dates` refuses it.
"""

# Numbers

# Besides the point and the comma, these group thousands: spaces of several widths, and apostrophes.
THOUSANDS_SPACES = " '’\xa0\u202f\u2009"


def _number_pattern(decimal_mark: str, thousands_mark: str) -> str:
    """Returns the pattern of a number such as -12, 1,234.5, .5 or 1.2e-3, with those two marks."""
    sign = "[-+−]?"
    thousands = rf"(?:[{thousands_mark}{THOUSANDS_SPACES}][0-9]{{3}})+"
    whole_part = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}{thousands})"
    mantissa = rf"(?:{whole_part}(?:[{decimal_mark}][0-9]*)?|[{decimal_mark}][0-9]+)"
    exponent = rf"(?:[eE]{sign}[0-9]+)?"
    return sign + mantissa + exponent


# "1.5" matches only the first and "1,5" only the second, but "12" and "1,234" match both.
NUMBER_BY_DECIMAL_MARK = {
    ".": _number_pattern(decimal_mark=".", thousands_mark=","),
    ",": _number_pattern(decimal_mark=",", thousands_mark="."),
}
NUMBER = "|".join(NUMBER_BY_DECIMAL_MARK.values())

# What a spreadsheet shows in place of a value: #N/A, its German #NV, #DIV/0!, #NAME? or ####.
_SPREADSHEET_ERROR = r"#(?:n/a|nv|[a-z/0]+[!?]|#+)"
# A missing value, in any case: NA, NaN, NaT, N/A, <NA>, NULL, ? or a spreadsheet's error.
MISSING = rf"(?i:[-+]?(?:nan?|nat|n/a|<na>|null|\?+|{_SPREADSHEET_ERROR}))"


# Times of day

# Hours east of Greenwich. CST, IST and BST are left out, because each names several zones.
ZONE_HOURS = {
    "z": 0,
    "ut": 0,
    "utc": 0,
    "gmt": 0,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "hkt": 8,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
ZONE_NAME = "|".join(ZONE_HOURS)

_SECONDS = r"(?::(?P<second>\d\d?)(?:[.,](?P<fraction>\d*))?)?"  # :05, :05.25 or :05,25
_MINUTES_AND_SECONDS = rf"(?::(?P<minute>\d\d?){_SECONDS})?"  # :30 or :30:05
_AM_OR_PM = r"(?: ?(?P<am_or_pm>[ap])\.?m\.?)?"  # pm or p.m.
_ZONE = rf" ?(?P<zone>(?:{ZONE_NAME})?(?:[-+]\d\d?(?::?\d\d)?)?)"  # utc, +09:00, -5 or gmt+0200
_TIME_OF_DAY = rf"(?P<hour>\d\d?){_MINUTES_AND_SECONDS}{_AM_OR_PM}{_ZONE}"

# "14:30", "2:30 pm" or "14:30:05.25+09:00". Only the hour is required, so "14" matches too.
TIME_OF_DAY = rf"^{_TIME_OF_DAY}$"
# "1 days 02:30:00" or "-2 days +22:59:59" as pandas writes them, or Python's "1 day, 2:30:00".
DURATION = rf"^(?P<days>-?\d{{1,7}}) days?,? \+?{_TIME_OF_DAY}$"
# The time of day that programs add to a plain date: " 00:00", "T00:00:00" or " 00:00:00.000".
# This pattern alone is for text in its original case.
MIDNIGHT = r"[ T]00:00(?::00(?:\.0+)?)?$"


# Dates

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)


def _number_the_months() -> dict[str, int]:
    """Returns each month's number, under names such as "september", "sep" and "sept"."""
    numbers = {}
    for number, month in enumerate(_MONTH_NAMES.split(), start=1):
        for name in (month, month[:3], month[:4]):
            numbers[name] = number
    return numbers


MONTH_NUMBERS = _number_the_months()

_MONTH_NAME = "|".join(MONTH_NUMBERS)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"  # "mon " or "monday, "
_ORDINAL_ENDING = r"(?:st|nd|rd|th)?"
# The first two fields include the separator that follows them. 年, 月 and 日 follow the year, the
# month and the day in Chinese and Japanese.
_FIRST_FIELD = rf"(?P<first>\d{{1,4}}|{_MONTH_NAME}){_ORDINAL_ENDING}(?:[-/ 年]|\. ?)"
_MIDDLE_FIELD = rf"(?P<middle>\d\d?|{_MONTH_NAME}){_ORDINAL_ENDING}(?:[-/ 月]|[.,] ?)"
_LAST_FIELD = r"(?P<last>\d{4}|\d\d?)"
_BEFORE_TIME_OF_DAY = r"(?:日 ?|[-:td_]|,? | at | - )"

# "2020-04-13t14:30z", "13.04.2020", "mon, 13 apr 2020 14:30" or "april 13th, 2020 at 2 pm". Which
# of the three fields is the year, the month or the day is decided later, for a whole column.
DATE = (
    rf"^{_WEEKDAY}{_FIRST_FIELD}{_MIDDLE_FIELD}{_LAST_FIELD}"
    rf"(?:日|{_BEFORE_TIME_OF_DAY}{_TIME_OF_DAY})?$"
)
# "20200413", in groups for the year, the month and the day. The years are only 1900 to 2099, so
# that few other numbers pass for a date.
COMPACT_DATE = r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"

_END_OF_TIME_WITH_OFFSET = r":\d\d(?:\.\d+)? ?(?:gmt)?(?:z|[-+]\d\d:?\d\d)"  # :00 +0900
_ZONE_NAME_AFTER_OFFSET = r"(?: [a-z]{3,5}| ?[(\[].*[)\]])"  # " jst" or "[europe/paris]"

# Pairs of a pattern and its replacement. Applied in turn, they bring other spellings to `DATE`'s.
DATE_REWRITES = (
    # A run of spaces, a tab or a no-break space becomes one space.
    ("\\s\\s+|[\t\xa0\u202f]", " "),
    # [13/apr/2020:07:30:00] → 13/apr/2020:07:30:00, from the logs of web servers
    (r"^\[(.*)\]$", r"\1"),
    # 23:30:00 +0900 jst → 23:30:00 +0900
    (rf"({_END_OF_TIME_WITH_OFFSET}){_ZONE_NAME_AFTER_OFFSET}$", r"\1"),
    # 20200413t143005z → 2020-04-13 14:30:05z
    (rf"^{COMPACT_DATE}[-t_ ]?(\d\d)(\d\d)(\d\d)(\D|$)", r"\1-\2-\3 \4:\5:\6\7"),
    # 20200413 143005250 → 2020-04-13 14:30:05.250
    (rf"^{COMPACT_DATE} (\d\d)(\d\d)(\d\d)(\d{{3}})$", r"\1-\2-\3 \4:\5:\6.\7"),
    # 202004131430 → 2020-04-13 14:30
    (rf"^{COMPACT_DATE}[-t_ ]?(\d\d)(\d\d)(z|[-+]|$)", r"\1-\2-\3 \4:\5\6"),
    # 20200413 → 2020-04-13, and 20200413-14:30 → 2020-04-13-14:30
    (rf"^{COMPACT_DATE}([-t_ ]\d\d?:|$)", r"\1-\2-\3\4"),
    # mon apr 13 14:30:00 2020 → apr 13 2020 14:30:00, from Twitter and C's ctime
    (rf"^{_WEEKDAY}([a-z]+ \d\d?) (\d\d?:.*) (\d{{4}})$", r"\1 \3 \2"),
    # 13apr2020 → 13 apr 2020, from SAS and Stata
    (r"^(\d\d)([a-z]{3})(\d{4})", r"\1 \2 \3"),
    # 14:30:05:250 → 14:30:05.250
    (r"(\d\d:\d\d:\d\d):(\d{3})$", r"\1.\2"),
    # 13.4.2020 14.30.05 → 13.4.2020 14:30:05, from Finland and Denmark
    (r"(\d{4} \d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
)
