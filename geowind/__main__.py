from geowind.cli import main

main()
