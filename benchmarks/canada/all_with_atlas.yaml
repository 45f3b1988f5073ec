# all.yaml, with the coarsened Global Wind Atlas as covariates.
version: 1
output: out_all_with_atlas
stations:
  networks:
    - name: eccc_hourly
      records:
        uri: ../../../shared/data/canada/hourly.parquet
        credit: "Stations: Environment and Climate Change Canada; Hydro-Québec"
      sites: ../../../shared/data/canada/sites.csv
    - name: ahccd
      summary:
        uri: ../../../shared/data/canada_means/ahccd_monthly.csv
        credit: "Homogenised monthly means: Environment and Climate Change Canada, AHCCD"
      sites: ../../../shared/data/canada_means/ahccd_sites.csv
    - name: cwec2020
      summary:
        uri: ../../../shared/data/canada_means/cwec2020.csv
        credit: "Typical-year means: Environment and Climate Change Canada, CWEC 2020 (model-transcribed)"
    - name: annual_maxima
      summary:
        uri: ../../../shared/data/canada_means/annual_maxima.csv
        credit: "Annual maxima: Pacific Climate Impacts Consortium, from Environment and Climate Change Canada"
    - name: us_tmy3
      records:
        uri: ../../../shared/data/us_tmy3/hourly.parquet
        credit: "US stations: NREL TMY3, from NOAA"
      sites: ../../../shared/data/us_tmy3/sites.csv
    - name: ndbc
      surface: water
      records:
        uri: ../../../shared/data/sea/hourly.parquet
        credit: &ndbc "Buoys and piers: NOAA National Data Buoy Center"
      sites: ../../../shared/data/sea/sites.csv
    - name: lake_michigan
      surface: water
      summary: {uri: ../../../shared/data/sea/lake_michigan_means.csv, units: m/s, credit: *ndbc}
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
temperature:
  uri: ../../../shared/data/canada/temperature_monthly.tif
  units: degC
  credit: "Temperature: ITU-R P.1510, from ERA-Interim"
sea_wind:
  uri: ../../../shared/data/sea/coads_speed_monthly.tif
  height: 10
  credit: "Wind at sea: NOAA, COADS"
extra_covariates:
  atlas_low:
    uri: ../../../shared/data/canada/atlas_mean_50m.tif
    height: 50
    credit: "Global Wind Atlas: Technical University of Denmark and the World Bank Group"
    licence: CC BY 4.0
  atlas_high: {uri: ../../../shared/data/canada/atlas_mean_100m.tif, height: 100}
  atlas_fine: {uri: ../../../shared/data/canada/atlas_mean_quarter_degree.tif, height: 100}
grid:
  crs: "EPSG:3979"
  resolution: 1000
  area: {uri: ../../../shared/data/canada/boundaries.gpkg, layer: country, credit: "Boundary: Natural Earth"}
model: {recipe: default}
heights: [80, 100]
map: {at_heights: [interval, shape], sectors: 12, return_periods: [10, 50], built_in_share: true, cycles: [month, hour]}
