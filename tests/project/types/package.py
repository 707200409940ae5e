from typing import assert_type

import strictbal

assert_type(strictbal.__version__, str)
assert_type(strictbal.get_include(), str)
strictbal.get_include("folder")  # type: ignore[call-arg]
