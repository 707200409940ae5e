"""Where an extension module finds the C headers."""

from pathlib import Path


def get_include() -> str:
    """Find the C headers, for the build of a C or Cython extension.

    Returns
    -------
    str
        The folder of ``strictbal.h``, ``strictbal_capi.h`` and ``strictbal_lite.h``.

    Examples
    --------
    >>> import os, strictbal
    >>> "strictbal_capi.h" in os.listdir(strictbal.get_include())
    True
    """
    return str(Path(__file__).with_name("include"))
