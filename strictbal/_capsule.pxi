# The table that include/strictbal_capi.h imports, included by _core.pyx.

from cpython.pycapsule cimport PyCapsule_New


cdef extern from *:
    """
    #define STRICTBAL_CAPI_PROVIDER
    #include "strictbal_capi.h"

    static const strictbal_capi capi_table = {
        sizeof(strictbal_capi), strictbal_status_message, strictbal_balance, strictbal_imbalance,
        strictbal_gebal, strictbal_gebal_strict, strictbal_gebak, strictbal_balance_pencil,
        strictbal_balance_stack, strictbal_imbalance_stack, strictbal_gebal_stack,
        strictbal_eigenvalues};
    """
    const char *STRICTBAL_CAPSULE
    const void *CAPI_TABLE "(&capi_table)"


_C_API = PyCapsule_New(<void *>CAPI_TABLE, STRICTBAL_CAPSULE, NULL)
