version: 1
output: peaks
stations: {summary: peaks_stations.csv}
elevation: peaks.tif
grid: {crs: '+proj=tmerc +lat_0=0 +lon_0=0 +k=1 +datum=WGS84 +units=m', resolution: 5000}
model: {recipe: gaussian_process, covariates: [elevation, longitude]}
validation: {folds: 3, repeats: 1, schemes: []}
map:
  layers: [mean_speed, mean_speed_low, mean_speed_high, applicable, built_in_share, mean_speed_100m, mean_speed_low_100m]
heights: [100]
