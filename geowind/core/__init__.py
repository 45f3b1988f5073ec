"""What every part of geowind stands on: errors, files, settings, tables, progress and compiled maths."""
