"""Files that a release read otherwise, or into other kinds of value."""

import datetime
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet

TEXTS = {
    "shares.csv": "source,target,share\na,b,25%\na,b,25%\nb,c,5%\n",
    "times.csv": "source,target,on:date,at:datetime,takes:duration,days:date[],place:point\n"
    'a,b,2021-03-04,2021-03-04T05:06:07+01:00,PT90M,2021-01-01;2021-01-02,"{x: 1, y: 2}"\n',
    "gephi.csv": "Source,Target,Type\na,b,Directed\nb,c,Undirected\n",
    "gremlin.csv": "~id,~from,~to,~label,night:Bool\n1,a,b,route,true\n",
    "browser.csv": 'source,target,type\n"""a""","""b""","""T"""\n',
    "spaces.csv": ":START_ID(A),:END_ID(B),:TYPE\n1,2,T\n",
    "apoc.graphml": '<graphml><graph edgedefault="directed"><node id="n0" labels=":A"/><node id="n1" labels=":A"/>'
    '<edge source="n0" target="n1" label="OWNS"><data key="label">OWNS</data><data key="type">direct</data>'
    '<data key="worth">3.5E8</data></edge></graph></graphml>',
    "roads.osm": '<osm version="0.6"><node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.01">'
    '<tag k="barrier" v="wall"/></node><way id="3"><nd ref="1"/><nd ref="2"/><tag k="highway" v="service"/>'
    '<tag k="maxspeed" v="walk"/><tag k="toll:motorcar" v="yes"/></way></osm>',
}
FEED = {
    "stops": "stop_id,stop_lat,stop_lon,location_type,parent_station\nS,1,1,1,\nA,1,1,0,S\nB,1,1,0,S",
    "routes": "route_id,route_type\nr,3",
    "trips": "route_id,trip_id\nr,t",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\nt,8:00:00,,A,1\nt,8:01:00,,B,2",
    "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nS,S,2,300",
}
NANOSECONDS = 1_600_000_000_123_456_789


DATED = (
    "source,target,at,until,seen\na,b,28/01/2024,n/a,2024-01-28\n"
    + "b,c,03/02/2024,12-JAN-2025 9:05,2024-02-03\n" * 2
)


def write_dated_files(folder):
    """Those whose dates 67c8076 read as text, each as the arguments of a reader."""
    (folder / "dated.csv").write_text(DATED)
    (folder / "people.csv").write_text("id,born\na,30.12.1990\nb,\nc,1.2.1985\n")
    (folder / "open.csv").write_text("source,target,at,share\na,b,05/01/2024,25%\n")
    book = openpyxl.Workbook()
    book.active.append(["source", "target", "at"])
    for at in (datetime.date(2024, 1, 28), datetime.datetime(2024, 2, 3, 9, 5), "29/02/2024"):
        book.active.append(["a", "b", at])
    book.save(folder / "dated.xlsx")
    return {
        "dated.csv": (folder / "dated.csv", folder / "people.csv"),
        "open.csv": (folder / "open.csv",),
        "dated.xlsx": (folder / "dated.xlsx",),
    }


def write_files(folder):
    """Their paths, by name."""
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    with zipfile.ZipFile(folder / "feed.zip", "w") as feed:
        for name, text in FEED.items():
            feed.writestr(f"{name}.txt", text)
    book = openpyxl.Workbook()
    for row in (
        ["source", "target", "takes", "line"],
        ["a", "b", datetime.timedelta(minutes=5), "X"],
        ["b", "c"],
    ):
        book.active.append(row)
    book.active.merge_cells("D2:D3")
    book.save(folder / "book.xlsx")
    columns = {
        "source": ["a"],
        "target": ["b"],
        "at": pa.array([NANOSECONDS], pa.timestamp("ns", "UTC")),
        "local": pa.array([NANOSECONDS], pa.timestamp("ns")),
        "coarse": pa.array([NANOSECONDS // 1000], pa.timestamp("us", "Europe/Oslo")),
        "on": [datetime.date(2021, 3, 4)],
        "takes": pa.array([90], pa.duration("s")),
    }
    pyarrow.parquet.write_table(pa.table(columns), folder / "times.parquet")
    return {path.name: path for path in sorted(folder.iterdir())}
