"""A way to run `geowind stations` on a table."""

import pandas as pd
import pytest

from samples import saved


@pytest.fixture
def stations(tmp_path, cli):
    """Run `geowind stations` on a table, and give its result or check its refusal."""

    def run(table, *options, fails=()):
        text = table if isinstance(table, str | bytes) else pd.DataFrame(table).to_csv(index=False)
        arguments = ("stations", saved(tmp_path, text), "-o", tmp_path / "out.csv", "--min-hours", 0, *options)
        run.err = cli(*arguments, fails=fails).err
        return None if fails else pd.read_csv(tmp_path / "out.csv", dtype={"station_id": str}, index_col=0)

    return run
