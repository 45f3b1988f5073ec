# A geowind study. Paths are relative to this file. A source is a name from data_catalog.yaml, a path,
# or an entry such as {uri: dem.tif, nodata: -9999}. Run it with: geowind run study.yaml
version: 1
output: out

stations:
  records: my_records       # or, instead of records and sites, summary: stations.csv
  sites: my_sites           # not needed if the records hold positions
  # networks:               # more stations: records, means or annual maxima
  #   - {name: normals, summary: means.csv}
  # min_hours: 4000
  # exclude: []
  # season: DJF
  # years: [2010, 2020]

elevation: my_elevation
# land_cover: my_land_cover
# land_water: land_water.tif            # 0 ocean, 1 land, 2 lake; or land polygons
# temperature: mean_temperature.tif     # for air density; one band, or twelve months
# sea_wind: {uri: sea.tif, height: 10}  # mean speed at sea; one band, or twelve months
# extra_covariates: {atlas: atlas.tif}  # any rasters

grid:
  crs: auto                 # or any projected CRS in metres that does not distort the area
  resolution: 1000
  # area: {uri: boundaries.gpkg, layer: country}   # without it, the whole DEM
  # offshore_km: 50         # the sea too; it needs land_water

model:
  recipe: default           # or paper, idw

heights: [100]              # besides the stations' 10 m
map:
  at_heights: [interval, shape]         # and quantiles, if you want them there too
  sectors: 12                           # wind roses; they need directions at the stations
  return_periods: [10, 50]              # extreme speeds; they need ten years of hours, or annual maxima, at ten sites
  cycles: [month, hour]                 # when the wind blows; they need hours, or monthly means
  built_in_share: true                  # shows where built-in knowledge of terrain stands in for stations
  # turbine: {rotor_diameter_m: 136, rated_kw: 4200}
  # losses: 0.15
  # time_above: [7]
