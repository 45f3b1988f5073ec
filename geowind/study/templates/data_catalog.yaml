# Your sources. Paths are relative to this file. Credit and licence travel into every output.
my_records:
  uri: hourly.csv           # station_id, time_utc, wind_speed_ms; wildcards are allowed
  # credit: Who measured it
  # licence: Under which terms

my_sites:
  uri: sites.csv            # station_id, lon, lat

my_elevation:
  uri: dem.tif              # any CRS; "tiles/*.tif" makes a mosaic
  units: m

my_land_cover:
  uri: land_cover.tif
  legend: canada2020        # a built-in legend, or a CSV with value and roughness
