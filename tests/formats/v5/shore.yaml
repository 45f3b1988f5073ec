output: shore
stations:
  summary: shore_stations.csv
elevation: shore_dem.tif
land_water: shore_water.tif
sea_wind:
  uri: shore_sea.tif
  height: 10
grid:
  crs: EPSG:3979
  resolution: 5000
  offshore_km: 30
model:
  regressor: gaussian_process
  covariates:
  - elevation
  - distance_to_sea
  - water_share_20000m
validation:
  folds: 3
  repeats: 1
  schemes: []
heights:
- 80
map:
  cycles:
  - month
  - hour
  at_heights:
  - interval
