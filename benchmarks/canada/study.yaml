# The built-in study at 1 km, on the full data set, which is expected in shared/data beside the checkout.
version: 1
output: out
stations:
  records:
    uri: ../../../shared/data/canada/hourly.parquet
    credit: "Stations: Environment and Climate Change Canada; Hydro-Québec"
  sites: ../../../shared/data/canada/sites.csv
elevation:
  uri: ../../../shared/data/canada/dem_30s.tif
  credit: "Elevation: Viewfinder Panoramas and SRTM30_PLUS"
  licence: research use only
land_cover:
  uri: ../../../shared/data/canada/land_cover_igbp.tif
  legend: igbp
  credit: "Land cover: NASA MODIS MCD12C1, 2019"
land_water:
  uri: ../../../shared/data/canada/land_water_30s.tif
  credit: "Shorelines: GSHHG, Wessel and Smith"
grid:
  crs: "EPSG:3979"
  resolution: 1000
  area: {uri: ../../../shared/data/canada/boundaries.gpkg, layer: country, credit: "Boundary: Natural Earth"}
model: {recipe: default}
heights: [100]
