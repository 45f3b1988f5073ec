# The built-in study: all of Canada from coarse, real data. SOURCES.md says where each file comes from.
version: 1
output: .
stations:
  summary:
    uri: summary.csv
    credit: "Stations: Environment and Climate Change Canada (records, CWEC, AHCCD); Hydro-Québec; Pacific Climate Impacts Consortium; NREL TMY3, from NOAA; NOAA National Data Buoy Center"
elevation:
  uri: elevation.tif
  credit: "Elevation: Mapzen terrain tiles, through pvlib"
land_cover:
  uri: land_cover.tif
  legend: igbp
  credit: "Land cover: NASA MODIS MCD12C1, 2019"
land_water:
  uri: land_water.tif
  credit: "Shorelines: GSHHG, Wessel and Smith"
  licence: LGPL-3.0-or-later
sea_wind:
  uri: sea_wind.tif
  height: 10
  credit: "Wind at sea: NOAA, COADS"
grid:
  crs: "EPSG:3979"
  resolution: 5000
  area: {uri: canada.parquet, credit: "Boundary: Natural Earth"}
  offshore_km: 200
model: {recipe: default}
validation: {folds: 5, repeats: 1, schemes: [spatial]}
heights: [100]
map:
  at_heights: [interval, shape]
  sectors: 12
  return_periods: [10, 50]
  cycles: [month, hour]
  built_in_share: true
