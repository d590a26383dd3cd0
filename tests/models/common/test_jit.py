from models.common.jit import compiled


def test_a_loop_compiles_where_its_machine_code_cannot_be_kept():
    """Numba can no more keep the code of a function with no file than that of a read-only install."""
    assert compiled(eval("lambda number: 2 * number"))(21) == 42
