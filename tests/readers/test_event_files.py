"""Text files of events: their layouts, the spellings of their times, and what is refused."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from hawkesctl.config.load import load_config
from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.event_file import read_events, read_history

# Reads times as hours since the midnight that starts 13 April 2020, the day of most examples.
HOURS = {"unit": "hour", "origin": "2020-04-13"}


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n2\n1234.25",
        "time\n0.5\n2\n1234.25\n",
        "My events\n\nseconds\n0.5\n\n2\n1234.25\n\n",
        "2020 events\ntime\n0.5\n2\n1234.25\n",
        "0,5\n2\n1234,25\n",
        "Zeit\n0,50\n2,00\n1.234,25\n",
        "0.5\n2\n1,234.25\n",
        "time\n0.5\n2\n1 234.25\n",
        "id;time\n1;0,5\n2;2\n3;1234,25\n",
        "sep=|\nid|time\n1|0.5\n2|2\n3|1234.25\n",
        "mag\tEvent time (s)\n4\t.5\n5\t2\n6\t1.23425e3\n",
        "# made by a script\n# time mag\n 0.5   4\n 2   5\n# gap\n1234.25 6\n",
        'time,place\n"0.5" ,"a, b"\n2,"two\nlines"\n"1,234.25",c\n',
        "Exported,2020-04-03\nRows,3\nid,time\n1,0.5\n2,2\n3,1234.25\n",
        '"Time\n(s)","Local\nmagnitude"\n0.5,4\n2,5\n1234.25,6\n',
        "time,mag\n(s),Mw\n0.5,4\n2,5\n1234.25,6\n",
        "id,time\n#1,0.5\n#2,2\nid,time\n#3,1234.25\n",
        "name,time\na,0.5\nb,2\nc,1234.25\nTotal,1236.75\n",
        "```csv\nid,time\n,-\n1,０．５\n2,2\n3,1234.25\n```\n",
        "path,time\n0,0.5\n0,2\n0,1234.25\n",
        "| id | time |\n|---|---|\n| 1 | 0.5 |\n| 2 | 2 |\n| 3 | 1234.25 |\n",
        # pandas and R, with their defaults
        ",time\n0,0.5\n1,2.0\n2,1234.25\n",
        ",0\n0,0.5\n1,2.0\n2,1234.25\n",
        ",x\n7,0.5\n3,2.0\n11,1234.25\n",
        "Unnamed: 0,x\n0,0.5\n1,2.0\n2,1234.25\n",
        "0,0.5\n1,2.0\n2,1234.25\n",
        "      time side\n0     0.50  buy\n1     2.00  buy\n2  1234.25  buy\n",
        '"","x"\n"1",0.5\n"2",2\n"3",1234.25\n',
        '"";"x"\n"1";0,5\n"2";2\n"3";1234,25\n',
        '"x"\n"1" 0.5\n"2" 2\n"3" 1234.25\n',
        '"x"\n"1",0.5\n"2",2\n"3",1234.25\n',
        '"time" "mag"\n"1" 0.5 3\n"4" 2 4\n"9" 1234.25 5\n',
        '"mag","time"\n"a",3,0.5\n"b",4,2\n"c",5,1234.25\n',
        "time\tmag\n1\t0.5\t3\n2\t2\t4\n3\t1234.25\t5\n",
        # Words, with spaces and other delimiters in them
        "time,order type\n0.5,fill or kill\n2,a;b\n1234.25,a|b\n",
        "time;place\n0,5;Tokyo, Japan\n2;Lima, Peru\n1234,25;Bam, Iran\n",
        "time mag place\n0.5 3 Tokyo Bay, Japan\n2 4 Lima, Peru\n1234.25 5 Bam, Iran\n",
        "name,time\nab\0\0,0.5\nabc\0,2\nabcd,1234.25\n",
        "#version,2\n0.5,a\n2,b\n1234.25,c\n",
        'text,time\n"#1 fan, yes",0.5\n#a #b,2\nok,1234.25\n',
        "a 0.5\nb 2\nc|d 1234.25\n",
        "Catalogue of 2020\na b 0.5\na b 2\na b 1234.25\n",
        "time\n\t0.5\n\t2\n\t1234.25\n",
        "a b time\n1 2 0.5\nnan nan 2\n\n3 4 1234.25\n",
        "tag,time\n#quake,0.5\n#rain,2\nother,1234.25\n",
        'time,text\n0.5,"one\n#two"\n2,5" disk\n1234.25,"a"b\n',
        "time,time_in_force\n0.5,GTC\n2,IOC\n1234.25,GTC\n",
        "id,time,price,note\n,-,$,\n1,0.5,3,a\n2,2,3,b\n3,1234.25,3,c\n",
        "time,price\n0.5,3\n2,3\n1234.25,3\n\nSource: the exchange\n",
        " id | time\n----+-----\n 1 | 0.5\n 2 | 2\n 3 | 1234.25\n(3 rows)\n",
        "#EventID|Time|Mag\na1|0.5|3\na2|2|3\na3|1234.25|3\n",
        'time\n="0.5"\n="2"\n="1234.25"\n',
    ],
)
def test_every_layout_gives_the_same_times(save_file, text):
    assert read_events(save_file(text)).times.tolist() == [0.5, 2, 1234.25]


@pytest.mark.parametrize("column", ["End", "end", 2, "2"])
def test_choosing_a_column(save_file, column):
    assert read_events(save_file("Start,End\n1,2\n3,4\n"), column=column).times.tolist() == [2, 4]


def test_sorting_keeps_rows_and_labels(save_file):
    events = read_events(save_file("time\n3.0\n\n-1\n3\n2\n"))
    assert events.times.tolist() == [-1, 2, 3, 3]
    assert events.rows.tolist() == [4, 6, 2, 5]
    assert events.given(np.arange(4)) == ["-1", "2", "3.0", "3"]
    assert events.notes == [
        "Read 4 events from column 'time': first '-1', last '3.0'.",
        "The rows were out of order, first at row 4, and were sorted.",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "2020-04-13T14:30:00",
        "2020-04-13 14:30",
        "2020-04-13T23:30:00+09:00",
        "2020-04-13 09:30:00 -0500",
        "2020/4/13 14:30:00 UTC",
        "2020-04-13 14:29:60",
        "13/04/2020 14:30",
        "4/13/2020 2:30 PM",
        "13.04.2020 14:30:00",
        "13-Apr-2020 14:30",
        '"April 13, 2020 2:30 pm"',
        "time\nMon, 13 Apr 2020 14:30:00 GMT",
        "20200413T143000Z",
        "20200413143000",
        "1586788200",
        "Date,Time,Mag\n2020-04-13,14:30:00,5",
        "Year,Month,Day,Time\n2020,04,13,14:30:00",
        "2020-04-13 14:30:00 5.5",
        "2020-04-13 2:30 PM 5.5",
        "2020-04-13 23:30:00 +0900 5.5",
        "2020-04-13 10:30 EDT",
        "2020-04-13 23:30:00 +0900 JST",
        "2020-04-13T16:30+02:00[Europe/Paris]",
        "4/13/20 14:30",
        "13-Apr-20 14:30",
        "13APR2020:14:30:00",
        "20200413-14:30:00.000",
        "20200413 143000",
        "2020-04-13 14:30:00,5 km N of Bam,40.9",
        "buy 2020-04-13 14:30:00 3,5",
        "20200413 143000000,1.12",
        "<DATE>\t<TIME>\t<BID>\n2020.04.13\t14:30:00\t1.1",
        "Date Time Mag Region\n2020.04.13 14:30:00 1.5 AKHISAR (MANISA)",
        "2020.04.13D14:30:00.000000000",
        "2020年4月13日 14:30",
        "[13/Apr/2020:07:30:00 -0700]",
        "Mon Apr 13 14:30:00 2020",
        "Mon Apr 13 2020 16:30:00 GMT+0200 (Central European Summer Time)",
        "created_at,followers\nMon Apr 13 14:30:00 +0000 2020,5",
        "year,month,day,hour,minute,second,mag\n2020,4,13,14,30,0.0,3",
        "YYYY MM DD HH MM SS Ms\n2020 4 13 14 30 .0 3",
        "Day;Month;Year;Hour;Min\n13.0;4.0;2020.0;14.0;30.0",
        "date,hour,minute\n2020-04-13,14,30",
        "date,time\n2020-04-13 00:00:00,14:30:00",
        "time,mag,updated\n2020-04-13T14:30Z,3,2021-01-01T00:00Z",
        "date,timestamp\n2020-04-13,2020-04-13 14:30",
        "Year,Month,Day,Time,Timestamp\n2020,04,13,14:30:00,1586788200",
        ",price\n2020-04-13 14:30:00,5",
        "0\n2020-04-13 14:30:00",
        '"time" "mag"\n"1" 2020-04-13 14:30:00 3',
        "13.4.2020 14.30.00",
        "<DATE>,<TIME>,<LAST>\n20200413,143000,255.1",
        "eventid,iyear,imonth,iday,hour,minute\n202004130001,2020,4,13,14,30",
        "origintime,modificationtime\n2020-04-13T14:30Z,2021-01-01T00:00Z",
        "Date,Year,LINK_SENTIMENT\n04/13/2020 02:30:00 PM,2020,1",
        "1000,7195.24,0.001,1586788200,True",
        "Price,Close,High\nTicker,AAPL,AAPL\nDatetime,,\n2020-04-13 14:30:00,1.5,2.5",
        "id,date,time\n1,2020-04-13,14:30:00\n\nSTOP\n",
        "2020/04/13 14:30:00.00 3.1\n###\n# Number of events: 1\n",
        "Catalogue\n<PRE>\n#YYY/MM/DD HH:mm:SS.ss MAG\n2020/04/13 14:30:00.00 3.1\n</PRE>",
    ],
)
def test_spellings_of_one_moment(save_file, text):
    assert read_events(save_file(text), **HOURS).times.tolist() == [14.5]


def test_a_date_column_takes_its_time_of_day_along(save_file):
    events = read_events(save_file("Date,Time\n2020-04-13,14:30\n"), column="Date", **HOURS)
    assert events.times.tolist() == [14.5]
    assert events.given(np.arange(1)) == ["2020-04-13 14:30"]


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("03/04/2020\n13/04/2020\n", {"unit": "days"}, [0, 10]),
        ("03/04/2020\n03/14/2020\n", {"unit": "d"}, [0, 10]),
        ("1600-01-01\n1604-01-01\n", {"unit": "year"}, [0, 4]),
        ("09:30:00\n09:31:30\n", {"unit": "minute", "origin": "09:00"}, [30, 31.5]),
        (
            "time,side,order type\n2020-01-01 10:00:00,buy,limit\n2020-01-02 11:30:00,buy,limit",
            {"unit": "hour"},
            [0, 25.5],
        ),
        ("Edited on a Monday\n1.5 3.1\n2.5 4.0\n", {"column": 1}, [1.5, 2.5]),
        ("Events of 2020 by time\n1.5 3.1\n2.5 4.0\n", {"column": 1}, [1.5, 2.5]),
        ("7 8 2020 4 13 14 30 0\n", HOURS | {"column": "3,4,5,6,7,8"}, [14.5]),
        ("year,month,day\n2020,4,14\n", HOURS | {"column": "day"}, [24]),
        ("d,c\n20200413,93000\n", HOURS | {"column": ["d", "c"]}, [9.5]),
        ('"a,b",a,b\n1,2,3\n', {"column": "a,b"}, [1]),
        ("1,a;7\n2,b;8\n", {"delimiter": "semicolon", "column": 2}, [7, 8]),
        ("year,month,day\n1990,4,14\n", {"column": "year"}, [1990]),
        ("year,month,day\n1990,4,140.5\n", {"column": "day"}, [140.5]),
        ("2020-04-13 10:00:00,123\n", HOURS, [10]),
        ("2020-04-13 00:00:01,125\n", HOURS | {"unit": "s", "delimiter": "none"}, [1.125]),
        ("0\n1586736001.5\n1586736002.5\n", HOURS | {"unit": "s"}, [1.5, 2.5]),
        ("0\n0.30000000000000004\n2.0\n", {}, [0.1 + 0.2, 2]),
        ("0\n0.25\n2.0\n", {}, [0, 0.25, 2]),
        ("0\n1200000000\n2500000000\n", {"unit": "s", "input_unit": "ns"}, [0, 1.2, 2.5]),
        ("05.01.20\n14.01.20\n21.01.20\n", {"unit": "day"}, [0, 9, 16]),
        ("1 2020.282 4 13 14 30 0\n", HOURS | {"column": "2,3,4,5,6,7"}, [14.5]),
        (
            "2019.5 7 2\n2020.0 12 31\n",
            {"column": "1,2,3", "unit": "day", "origin": "2020-01-01"},
            [-183, -1],
        ),
        ("2.02e+03 4e+00 1.3e+01 1.4e+01 3e+01 0e+00\n", HOURS | {"column": "1,2,3,4,5,6"}, [14.5]),
        ("d,c\n20200413,1500\n20200413,100000000\n", HOURS | {"column": "d,c"}, [1.5 / 3600, 10]),
        (
            "id,date,time,mag\n1,2020-04-13,01:00:00.5,4.5\n"
            + "2,2020-04-13,02:00:00.5,4.5,NEIC,4.7\n" * 2,
            HOURS | {"unit": "s", "mark_column": "mag"},
            [3600.5, 7200.5, 7200.5],
        ),
        ("d,seconds\n2020-04-13,34200\n", HOURS | {"column": "d,seconds"}, [9.5]),
        ("d,sec\n2020-04-13,9.25\n", HOURS | {"column": "d,sec", "unit": "s"}, [9.25]),
        ("d,c\n2020-04-13,34200\n2020-04-13,36000\n", HOURS | {"column": "d,c"}, [9.5, 10]),
        ("d,hhmmss\n2020-04-13,34500\n", HOURS | {"column": "d,hhmmss"}, [3.75]),
        ("d,c\n2020-04-13,034500\n", HOURS | {"column": "d,c"}, [3.75]),
        (
            "d,c\n" + "".join(f"2020-04-13,1{minute}00\n" for minute in range(10, 20)),
            HOURS | {"column": "d,c", "unit": "min"},
            list(range(70, 80)),
        ),
        ("1,5\n2,5\n", {"delimiter": "none"}, [1.5, 2.5]),
        ("0 days 00:00:01.5\n1 days 00:00:00\n", {"unit": "s"}, [1.5, 86_400]),
        ("2020-04-13 10:00:00,050\n2020-04-13 10:00:01,550\n", {"unit": "s"}, [0, 1.5]),
        ("90\n150\n", {"unit": "hour", "input_unit": "minute", "origin": "30"}, [1, 2]),
        ('time,size\n"1,234",0.5\n', {}, [1234]),
        ("time;size\n1,234;0,5\n", {}, [1.234]),
        ("2020-04-13T00:00:00.000000001\n", HOURS | {"unit": "s"}, [1e-9]),
        ("2020-04-12T23:59:59.999999999\n", HOURS | {"unit": "s"}, [-1e-9]),
        ("1586736000.000000001\n", HOURS | {"unit": "s"}, [1e-9]),
        ("1586736000000000001\n", HOURS | {"unit": "s", "input_unit": "ns"}, [1e-9]),
    ],
)
def test_conversions(save_file, text, options, times):
    assert read_events(save_file(text), **options).times.tolist() == times


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no rows of data"),
        ("time\n", {}, "no rows of data"),
        ("time\n1.5\n2.\0\0\0\n4.5\n5.5\n", {}, "binary data"),
        ("[1, 2]", {}, "JSON"),
        ("t\n,13/1/2020", {}, "row 2: .* has 2 cells"),
        ("1.5,2.5,3.5", {}, "a line of its own"),
        ("1,5\n2,5\n", {}, "If the commas are decimal marks"),
        ("start,end\n1,2\n", {}, r"could be the time: 'start' \('1'\), 'end'"),
        ("time,created_at\n1,2\n", {}, "could be the time"),
        ("time,mag\n1,2\n", {"column": "tme"}, "Did you mean 'time'"),
        ("t,t\n1,2\n", {"column": "t"}, "2 columns named 't'"),
        ("time\noops\n2\n3\n", {}, "row 2: 'oops' is not a number"),
        ("1.2.x\n2\n3\n", {}, "row 1: '1.2.x' is not a number"),
        ("about 0.5\n2\n3\n", {}, "row 1: 'about 0.5' is not a number"),
        ("NaN\n2\n3\n", {}, "row 1: 'NaN' is not a number"),
        ("1\n#N/A\n3\n", {}, "row 2: '#N/A' is not a number"),
        ("1\n1e999\n", {}, "row 2: '1e999' is too large"),
        ("id,time\n1,2\n2,\n", {}, "row 3: an empty cell"),
        ('time,note\n1,"a\n2,b\n', {}, "row 2: .* quote that is not closed"),
        ("time\n1,234\n2,345\n", {}, "could mean 1234 or the decimal 1.234"),
        ("time\n950\n1.020\n", {}, "could mean 1020"),
        ("id;time\n1;1,5\n2;2.5\n", {}, "different decimal marks"),
        ("name,time\na,1\nSubtotal,1\nb,2\n", {}, "row 3: .* row of totals"),
        ("path,time\n0,1\n1,2\n", {"column": "time"}, "holds 2 paths"),
        ("03/04/2020\n05/04/2020\n", HOURS, "Which is the day"),
        ("13/04/2020\n04/14/2020\n", HOURS, "different orders"),
        ("13/04/20\n", HOURS, "no four-digit year"),
        ("2020-02-30\n", HOURS, "row 1: '2020-02-30' is not a date"),
        ("2020-04-13 10:00Z\n2020-04-13 11:00\n", HOURS, "row 2: .* has no time zone"),
        ("time\n2020-04-13 10:00 CST\n", HOURS, "as an offset"),
        ("a,time\n1,2020-04-13 10:00 CST\n", HOURS, "names of zones are ambiguous"),
        ("2020-04-13 2:30 -1000 5.5\n", HOURS, "'-1000' may belong to the time"),
        ("2020-04-13 2:30 CST 5.5\n", HOURS, "names of zones are ambiguous"),
        ("2020-04-13 14h30 5.5\n", HOURS, "'2020-04-13 14h30' is not a date"),
        ("2020-04-13 1430,buy\n", HOURS, "'2020-04-13 1430' is not a date"),
        ("t\n2020-04-13 10:00\n2020-04-13 11\n", HOURS, "row 3: .* is not a date"),
        ("2020-04-13 10:00:00\n2020-04-13 11:00:3", HOURS, "row 2: .* is not a date"),
        ("4/13/65\n4/13/75\n", HOURS, "century is unclear"),
        ("year,month,day\n2020,13,1\n", HOURS, "row 2: '2020-13-1' is not a date"),
        ("date,timestamp\n2020-04-12,2020-04-13 14:30", HOURS, "could be the time"),
        ("1,a;7\n2,b;8\n", {}, "--delimiter: is needed.*\nGive semicolon or comma"),
        ("buy 35,38\nbuy 127,39\n", {}, "Give comma or space"),
        ("x,a;7\n2,b;8\n", {}, "--delimiter: is needed"),
        ("updated,end\n2020-04-13,5\n", HOURS, "could be the time"),
        ("1\n", {"delimiter": "ab"}, "cannot separate cells"),
        ('time\n1\n""\n3\n', {}, "row 3: an empty cell"),
        (",mag\n30,3.1\n45,2.0\n", {}, "could be the time"),
        (",price\n1549333627,3.1\n1549333628,3.2\n", {}, "could be the time"),
        ("time,mag\n1,5,3\n2,7,4\n", {}, "row 2: .* has 3 cells"),
        ("time,mag\n1,3\n1,5,3\n2,7,4\n", {}, "row 3: .* has 3 cells"),
        ("at,time\nBam,1.5\nLima, 7,2.5\nLima, 8,3.5\n", {"column": 2}, "row 3: .* has 3 cells"),
        ("time,mag\n1.5,3\n2.5,4,3.5,5\n", {}, "row 3: .* has 4 cells"),
        ("d,c\n20200413,10000050\n", HOURS | {"column": "d,c"}, "row 2: .* is not a date"),
        ("d,sec\n2020-04-13,90000\n", HOURS | {"column": "d,sec"}, "seconds within a day"),
        ("2020-04-13,1,2,3,4,5\n", HOURS | {"column": "1,2,3,4,5,6"}, "6 is listed after the"),
        ("date,time\n" + "2020-04-13,2:30:00,PM\n" * 3, HOURS, "header has no column for it"),
        ("time\n020-04-13\n", HOURS, "row 2: .* is not a date"),
        ("road time\nA1 1\nRoute 66 2\nA2 3\n", {}, "row 3: .* has 3 cells"),
        ("time mag\n1 3\nStation 5 restarted\n2 4\n", {}, "row 3: "),
        ("time,tz\n2020-04-13 10:00,CET\n2020-04-13 11:00,UTC\n", HOURS, "different time zone"),
        ("23:00:00\n23:30:00\n00:10:00\n", {"unit": "hour"}, "row 3: .* another day"),
        ("12:30\n13:10\n", {"unit": "hour"}, "not hours:minutes:seconds"),
        ("2020-04-13\n", {}, "--unit: is needed"),
        ("2020-04-13\n", {"unit": "month"}, "no fixed length"),
        ("2020-04-13\n", {"unit": "day", "origin": 5}, "--origin: is a number"),
        ("1\n", {"unit": "day"}, "--unit: is ambiguous"),
        ("1\n", {"origin": "nan"}, "neither a number nor"),
        ("1586788200000\n", HOURS, "probably to ms"),
        ("43934.6\n", HOURS, "within a year of 1970"),
    ],
)
def test_refusals(save_file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_events(save_file(text), **options)


@pytest.mark.parametrize(
    "until", ["2020-04-13", date(2020, 4, 13), datetime(2020, 4, 13, tzinfo=UTC)]
)
def test_history_ends_at_until(save_file, until):
    path = save_file("2020-04-11\n2020-04-13\n2020-04-14\n")
    with pytest.warns(ReaderNote) as notes:
        assert read_history({"file": path, "unit": "day", "until": until}).times.tolist() == [-2, 0]
    assert "Left out 1 event after 2020-04-13" in str(notes[-1].message)


def test_history_ends_at_the_last_event_by_default(save_file):
    with pytest.warns(ReaderNote) as notes:
        assert read_history({"file": save_file("0.1\n0.3\n")}).times.tolist() == [-0.2, 0]
    assert "Time 0 is the last event, '0.3' in row 2" in str(notes[-1].message)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("origin: 1", "line 6: history.origin: is not a known key.\nDid you mean until"),
        ("unit: day", "line 6: history.unit: is ambiguous"),
    ],
)
def test_history_errors_give_the_line_of_the_config(save_file, line, message):
    config = save_file("1\n2\n").with_name("a.yaml")
    config.write_text(f"kernel: 0\ng0: 1\nT: 1\nhistory:\n  file: data.csv\n  {line}\n")
    with pytest.raises(InputError, match=message):
        load_config(config)
