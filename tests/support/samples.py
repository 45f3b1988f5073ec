"""Invented files in each provider's format. All hold the same two hours, and most add rows that must be left out."""

import re
import shlex

import numpy as np
import pandas as pd

import geowind

HOURS = [["2021-03-14 06:00", 5.1, 270], ["2021-03-14 07:00", 10.3, 360]]
"""In UTC, m/s and degrees: 10 and 20 knots."""


def _isd(hour, wind):
    return f"000071999099999{20210314}{hour:02}004+46123-071432FM-12+0088CXYZ V020{wind}220001CN0030001N9\n"


def _cweeds(hour, direction, speed):
    return f"7099901B20210314{hour:02}" + "0" * 85 + f"{direction:03} {speed:04} 0000\n"


_TOA5 = """"TOA5","Ridge","CR1000"
"TIMESTAMP","RECORD","BattV","WS_ms_Avg","WS_ms_Std","WindDir","WindDir_SD1_WVT"
"TS","RN","Volts","meters/second","meters/second","Deg","Deg"
"","","Smp","Avg","Std","WVc","WVc"
"2021-03-14 06:00:00",0,12.5,5.1,0.5,270,4
"2021-03-14 07:00:00",1,12.6,10.3,0.7,0,5
"2021-03-14 08:00:00",2,12.6,"NAN",0.7,0,5
"""
_WEATHERCAN = "station_name,station_id,lat,lon,climate_id,date,time,hour,wind_chill,wind_dir,wind_spd,wind_spd_flag\n"
_WEATHERCAN += "ICI,1,46.123,-71.432,7099901,2021-03-14,2021-03-14T{:02}:00:00Z,01:00,NA,27,18.4,NA\n"
_WEATHERCAN += "ICI,1,46.123,-71.432,7099901,2021-03-14,2021-03-14T{:02}:00:00Z,02:00,NA,36,37,NA\n"

# By file name: the content, the station, and the options without which the file cannot say its zone.
SAMPLES = {
    "isd.txt": (
        _isd(6, "2701N00511") + _isd(7, "3601N01031") + _isd(8, "1001N03007") + _isd(9, "9999999999"),
        "71999099999",
        {},
    ),
    "isd.csv": (
        'STATION,DATE,REPORT_TYPE,WND\n1,2021-03-14T06:00:00,FM-15,"270,1,N,0051,1"\n'
        '1,2021-03-14T06:00:00,FM-12,"270,1,N,0046,1"\n1,2021-03-14T07:00:00,FM-15,"360,5,N,0103,5"\n'
        '1,2021-03-14T08:00:00,FM-15,"100,1,N,0300,3"\n',
        "1",
        {},
    ),
    "ghcnh.psv": (
        "STATION|DATE|wind_direction|wind_direction_Quality_Code|wind_speed|wind_speed_Quality_Code|wind_gust\n"
        "CAN1|2021-03-14T06:00:00|270|1|5.1||9\nCAN1|2021-03-14T07:00:00|360||10.3|5|\n"
        "CAN1|2021-03-14T08:00:00|360||20.3|K|\nCAN1|2021-03-14T09:00:00|360||20.3|3|\n",
        "CAN1",
        {},
    ),
    "lcd1.csv": (
        "STATION,DATE,HourlyWindDirection,HourlyWindGustSpeed,HourlyWindSpeed,DailyAverageWindSpeed\n"
        "72551014939,2021-03-14T00:00:00,270,,11,\n72551014939,2021-03-14T01:00:00,360,30,23s,\n"
        "72551014939,2021-03-14T23:59:00,,,,9.1\n",
        "72551014939",
        {"timezone": "America/Chicago"},
    ),
    "lcd2.csv": (
        "STATION,DATE,HourlyWindDirection,HourlyWindSpeed\n"
        "USW00014939,2021-03-14T00:00:00,270,5.1\nUSW00014939,2021-03-14T01:00:00,360,10.3\n",
        "USW00014939",
        {"timezone": -6},
    ),
    "44099h2021.txt": (
        "#YY  MM DD hh mm WDIR WSPD GST  MWD\n#yr  mo dy hr mn degT m/s  m/s  degT\n"
        "2021 03 14 08 00 999 99.0 99.0  MM\n2021 03 14 07 00 360 10.3 12.0  10\n2021 03 14 06 00 270  5.1   MM  MM\n",
        "44099",
        {},
    ),
    "asos.csv": (
        "#DEBUG: Time Zone     -> UTC\nstation,valid,lon,lat,drct,sknt,gust,peak_wind_drct\n"
        "XYZ,2021-03-14 06:00,-71.4,46.1,270.00,10.00,M,M\nXYZ,2021-03-14 07:00,-71.4,46.1,360.00,20.00,28,350\n"
        "XYZ,2021-03-14 08:00,-71.4,46.1,M,M,M,M\n",
        "XYZ",
        {},
    ),
    "tmy3.csv": (
        '719990,"ICI",QC,-5.0,46.123,-71.432,88\nDate (MM/DD/YYYY),Time (HH:MM),Wdir (degrees),Wspd (m/s),Wspd source\n'
        "03/14/2021,01:00,270,5.1,A\n03/14/2021,02:00,360,10.3,A\n03/14/2021,03:00,0,-9900,?\n",
        "719990",
        {},
    ),
    "71999.csv": (
        "year,month,day,hour,wdir,wdir_source,wspd,wspd_source,wpgt\n2021,3,14,6,270,metar,18.4,metar,\n"
        "2021,3,14,7,360,metar,37,isd_lite,50\n2021,3,14,8,10,dwd_mosmix,9,dwd_mosmix,\n",
        "71999",
        {},
    ),
    "71998.csv": ("2021-03-14,06,1.0,-2,80,,,270,18.4,,1000.1,,\n2021-03-14,07,1,-2,80,,,360,37,,,,2\n", "71998", {}),
    "produkt.txt": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n   9;2021031406;   10;   5.1; 270;eor\n"
        "   9;2021031407;   10;  10.3; 360;eor\n   9;2021031408;   10;-999;-999;eor\n",
        "9",
        {},
    ),
    "knmi.txt": (
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME\n# 999:    5.181   52.101    1.90  ERGENS\n"
        "# FF = Windsnelheid (in 0.1 m/s), gemiddeld\n# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX\n#\n"
        "  999,20210314,    6,  270,   50,   51,   90\n  999,20210314,    7,  360,  100,  103,  150\n",
        "999",
        {},
    ),
    "weathercan.csv": (_WEATHERCAN.format(1, 2), "7099901", {}),
    "weathercan_utc.csv": (_WEATHERCAN.format(6, 7), "7099901", {}),
    "toa5.dat": (_TOA5, "Ridge", {"timezone": "UTC"}),
    "nrg.txt": (
        "NRG Export Service\nSite Number:\t0042\nLatitude:\t46.123\nLongitude:\t-71.432\nTime Zone:\tUTC-5:00\n"
        + "Date:\t2021-03-01 00:00:00\nChannel:\t1\n" * 150
        + "Data\nTimestamp\tCh1_Anem_10.00m_N_Avg_m/s\tCh1_Anem_10.00m_N_Gust_m/s\tCh9_Vane_8.00m_N_Avg_Deg\n"
        "2021-03-14 01:00:00\t5.1\t8\t270\n2021-03-14 02:00:00\t10.3\t14\t0\n",
        "0042",
        {},
    ),
    "windographer.txt": (
        "Created by Windographer 4\n\nLatitude = N 46.123\nLongitude = W 71.432\nCalm threshold = 0 m/s\n\n"
        "Date/Time\tSpeed A\tSpeed A SD\tDirection\n2021-03-14 06:00\t5.1\t1\t270\n2021-03-14 07:00\t10.3\t1\t360\n"
        "2021-03-14 08:00\t9999\t1\t9999\n",
        "windographer",
        {"timezone": 0},
    ),
    "cweeds.wy3": (
        "CWEEDS,ICI,QC,CAN,7099901,46.12,-71.43,-5.0,88.0\n" + _cweeds(1, 270, 51) + _cweeds(2, 0, 103),
        "7099901",
        {},
    ),
    "meteo.csv": (
        "latitude,longitude,elevation,utc_offset_seconds\n46.123,-71.432,88,-14400\n\n"
        "time,wind_speed_10m (km/h),wind_gusts_10m (km/h),wind_direction_10m (°)\n"
        "2021-03-14T02:00,18.4,30,270\n2021-03-14T03:00,37,50,360\n",
        "meteo",
        {},
    ),
}


def saved(folder, content, name="records.csv"):
    """Write text or bytes to a file, and give its path."""
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def hours_of(records):
    """List the time, speed and direction of each record, as HOURS does."""
    return [
        [f"{row.time_utc:%Y-%m-%d %H:%M}", row.wind_speed_ms, None if pd.isna(row.wind_dir_deg) else row.wind_dir_deg]
        for row in records.itertuples()
    ]


CLEAN = "station_id,time_utc,wind_speed_ms,wind_dir_deg\n007,2020-01-13 00:00,1.5,270\n007,2020-01-14 01:00,10.25,360\n"


def rows(path, **options):
    """Read a file, and list the station, time, speed and direction of each record."""
    found = geowind.read_records(path, **options)
    listed = []
    for station, time, speed, direction in found.to_numpy():
        listed.append([station, f"{time:%Y-%m-%d %H:%M}", round(speed, 3), None if np.isnan(direction) else direction])
    return listed


def remedy(message, flag):
    """Take an option such as --where 'a b=c' out of a message, as a user would paste it into a shell."""
    return shlex.split(re.search(rf"{flag} ('[^']+'|[^\s()]+)", message)[0])
