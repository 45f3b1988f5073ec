"""A table reads the same however it was saved, and what is ambiguous or broken in it is named."""

import gzip
import zipfile

import pandas as pd
import pytest

import geowind

from samples import CLEAN, rows, saved

EXPECTED = [["007", "2020-01-13 00:00", 1.5, 270], ["007", "2020-01-14 01:00", 10.25, 360]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").upper(),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Relevés d'hiver,,,\n\n".encode("cp1252") + CLEAN.replace("\n0", "\n,,,\n\n0").encode(),
        CLEAN.replace("2020-01-13", "13/01/2020").replace("2020-01-14", "14/01/2020"),
        CLEAN.replace("2020-01-13 00:00", "1/13/2020 12:00 AM").replace("2020-01-14 01:00", "1/14/2020 1:00 AM"),
        CLEAN.replace("2020-01-13 00:00", "2020-01-12 24:00").replace("2020-01-14", "14 Jan 2020"),
        CLEAN.replace("_utc", "").replace("13 00:00", "12T19:00-05:00").replace("01:00", "01:00Z"),
        CLEAN.replace(",", " , ").replace("\n", ",\n"),
        "Site,Date,Time (UTC),Speed (km/h),Dir (10s deg)\n007,2020-01-13,00:00,5.4,27\n007,2020-01-14,01:00,36.9,36\n",
        "id,year,month,day,hour_utc,ws_mps,wd\n007,2020,1,13,0,1.5,W\n007,2020,1,14,1,10.25,N\n",
        gzip.compress(CLEAN.encode(), mtime=0),
        "PK," + CLEAN.replace("\n0", "\n1,0"),  # A zip also starts with these two letters.
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert rows(saved(tmp_path, content)) == EXPECTED


def test_excel_parquet_zip_folders_and_wide_tables(tmp_path):
    table = pd.read_csv(saved(tmp_path, CLEAN), dtype={"station_id": str}, parse_dates=["time_utc"])
    table.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    table.set_index("time_utc").to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("x/one.csv.gz", gzip.compress(CLEAN.encode()))
        archive.writestr("__MACOSX/._one.csv", "junk")
    for source in ("a.xlsx", "a.parquet", "a.zip", "a.*", "."):
        assert rows(tmp_path / source) == EXPECTED
    wide = saved(tmp_path, "time,A 1,B\n2020-07-01 12:00,10,\n2020-07-01 13:00,-999,20\n")
    found = rows(wide, units="knots", timezone="America/Toronto")
    assert found == [["A 1", "2020-07-01 16:00", 5.144, None], ["B", "2020-07-01 17:00", 10.289, None]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("_ms", ""), "does not say its unit.*--units"),
        (CLEAN.replace("2020-01-13", "01/02/2020").replace("2020-01-14", "02/02/2020"), "line 2.*day/month.*day_first"),
        (CLEAN.replace("10.25", "windy"), "line 3.*'windy'"),
        (CLEAN.replace("10.25", "10,25"), "line 3.*more values"),
        (CLEAN.replace("2020-01-14 01:00", "43844.04"), "line 3.*bare number"),
        (CLEAN.replace("time_utc", "time"), "no known time zone"),
        ("<!DOCTYPE html><html>Service unavailable</html>", "web page"),
        ("", "empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cannot be read"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, content, words):
    with pytest.raises(geowind.GeowindError, match=f"records.csv.*{words}"):
        rows(saved(tmp_path, content))
