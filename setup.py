"""Build the extension module. Everything else about the package is in pyproject.toml."""

import re
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Free-threaded Python has no stable ABI.
ABI3 = not sysconfig.get_config_var("Py_GIL_DISABLED")

# The error bounds hold only for the operations as written: see src/base/error_free.h. These flags
# follow any in CFLAGS or CL, and so overrule them.
if sys.platform == "win32":
    FLAGS = ["/std:c11", "/O2", "/fp:precise"]
else:
    FLAGS = ["-std=c11", "-O3", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]
    FLAGS += ["-fvisibility=hidden", "-pthread"]


def files(*patterns: str) -> list[str]:
    return sorted(path.as_posix() for pattern in patterns for path in Path().glob(pattern))


# get_include() offers the headers, so the package needs its own copies.
for header in files("src/strictbal*.h"):
    shutil.copy2(header, "strictbal/include")
VERSION = re.findall(
    r"#define STRICTBAL_VERSION_\w+ (\d+)", Path("src/strictbal.h").read_text("utf-8")
)

core = Extension(
    "strictbal._core",
    sources=["strictbal/_core.pyx", *files("src/**/*.c")],
    depends=files("src/**/*.h", "src/**/*.inc", "strictbal/include/*_capi.h"),
    include_dirs=["src", "strictbal/include"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
    extra_compile_args=FLAGS,
    # Linking with -ffast-math would make the whole process flush subnormal numbers to zero.
    extra_link_args=[] if sys.platform == "win32" else FLAGS,
    libraries=[] if sys.platform == "win32" else ["m", "pthread"],
    py_limited_api=ABI3,
)

setup(
    version=".".join(VERSION),
    ext_modules=cythonize([core], build_dir="build/cython"),
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
)
