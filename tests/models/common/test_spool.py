import numpy as np
import pyarrow as pa
import pytest

from models.common.spool import Spool


@pytest.mark.parametrize("memory_bytes", [0, 100, 10_000])
def test_items_come_back_in_any_order(memory_bytes):
    spool, array, table = Spool(memory_bytes), np.arange(12.0).reshape(3, 4), pa.table({"site": ["a", "b"]})
    first, second, third = spool.keep(array), spool.keep(table), spool.keep(array.T)
    assert third().tolist() == array.T.tolist()
    assert second() == table
    assert first().tolist() == array.tolist()
    assert not first().flags.writeable
