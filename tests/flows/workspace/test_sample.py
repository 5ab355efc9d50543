import io
from datetime import UTC, datetime

import pytest

from flows.nightly import run_workspace
from flows.text.errors import InputError
from flows.workspace.create import create
from flows.workspace.runs.folders import run_names
from flows.workspace.sales.files import sales_files
from flows.workspace.sales.intake import keep
from flows.workspace.sample.bakery import add_sample
from tests.ledgers import read_terms

TODAY = datetime.now(UTC).date()


def test_the_sample_plans_as_it_is_and_goes_with_the_first_real_file(tmp_path, till):
    workspace = create(tmp_path)
    add_sample(workspace, TODAY)
    run = run_workspace(workspace, "page").run
    assert (run.items, run.skipped) == (16, 0)
    keep(workspace, io.BytesIO(till()), "mine.csv", workspace.settings())
    assert [file.name for file in sales_files(workspace)] == ["mine.csv"]
    assert not run_names(workspace) and not read_terms(workspace)


def test_it_never_mixes_with_real_sales(shop):
    with pytest.raises(InputError, match="empty workspace"):
        add_sample(shop, TODAY)
