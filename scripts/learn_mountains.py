"""Rebuild the built-in knowledge of terrain from the stations in ../shared/data/europe.

python scripts/learn_mountains.py
"""

import json
import sys
import tempfile
from pathlib import Path

from geowind.models.mountains.terms import SURFACE_TERMS, TERRAIN_TERMS

REPOSITORY = Path(__file__).parents[1]
TABLE = REPOSITORY / "geowind" / "models" / "mountains" / "slopes.json"
DIGITS = 3


def main() -> None:
    """Learn the slopes, and write their table."""
    sys.path.append(str(REPOSITORY / "tests" / "support"))  # the benchmark and a test teach by the same code
    from europe import european_training, teach

    with tempfile.TemporaryDirectory() as folder:
        data = european_training(folder)
    learnt = teach(data)
    columns = {"slope": learnt.slopes, "lowest": learnt.lowest, "highest": learnt.highest}
    terms = {}
    for row, name in enumerate((*TERRAIN_TERMS, *SURFACE_TERMS)):
        terms[name] = {column: round(float(values[row]), DIGITS) for column, values in columns.items()}
    table = {
        "credit": learnt.credit,
        "stations": len(data),
        "summit_error": round(learnt.summit_error, DIGITS),
        "terms": terms,
    }
    TABLE.write_text(json.dumps(table, indent=2) + "\n", encoding="utf-8")
    print(TABLE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
