"""What ridges, summits and deep valleys do to the wind, where a study's own stations cannot teach it.

`terms` describes a place, `slopes.json` holds what Europe's stations taught about each term, and `knowledge` joins that
to a study's stations.
"""
